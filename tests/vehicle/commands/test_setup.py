import subprocess

from tests.support.receiver import DABWARN, run


def setup(folder, recording, typed="", *options):
    command = [DABWARN, "setup", f"--air=5C={recording}", "--fast", f"--state={folder / 'state'}"]
    done = subprocess.run([*command, *options], input=typed, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_it_asks_until_the_checksum_is_right_and_the_code_then_serves(signals, tmp_path):
    done = setup(tmp_path, signals / "alert.eti", "1255-4467-1353\nhome\n1255 4467 1352\n")
    assert len(done.stderr.splitlines()) == 2 and "checksum" in done.stderr
    assert "Reference" in done.stdout and "Z1:91BB82" in done.stdout
    air = f"--air=5C={signals / 'alert.eti'}"
    result = run(tmp_path, air, "--profile=domestic", "--service=Programme")
    assert len(result.named("alert_started")) == 1


def test_coordinates_serve_too_and_a_reset_forgets_them(signals, tmp_path):
    recording = signals / "alert.eti"
    assert "1255-4467-1352" in setup(tmp_path, recording, "52,516338 13,377699\n").stdout
    assert "1255-4467-1352" in setup(tmp_path, recording, "\n").stdout
    assert "no location code" in setup(tmp_path, recording, "", "--reset").stdout
    result = run(tmp_path, f"--air=5C={recording}", "--profile=domestic", "--service=Programme")
    assert [event["reason"] for event in result.named("alert_ignored")] == ["no_position"]
    assert "location code" in result.named("protection")[-1]["reason"]


def test_it_says_when_no_ensemble_warns(signals, tmp_path):
    done = setup(tmp_path, signals / "mix.eti")
    assert "not available" in done.stdout and "Location code (" not in done.stdout


def test_a_code_that_is_cut_short_is_refused_with_the_reason(signals, tmp_path):
    done = setup(tmp_path, signals / "alert.eti", "Z1:91BB8\n12 55\n1255\n")
    assert "no location code" in done.stdout
    region, *short = done.stderr.splitlines()
    assert "six digits" in region and ["12 digits" in line for line in short] == [True, True]


def test_no_code_is_taken_that_a_fixed_position_would_overrule(signals, tmp_path):
    (config := tmp_path / "settings.toml").write_text('position = "48.137, 11.575"')
    done = setup(tmp_path, signals / "alert.eti", "1255-4467-1352\n", f"--config={config}")
    assert "position is fixed" in done.stdout and "1255" not in done.stdout
    command = [DABWARN, "setup", f"--config={config}", "--code=1255-4467-1352", *done.args[2:5]]
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode == 2 and "would not be used" in refused.stderr
