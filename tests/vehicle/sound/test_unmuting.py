"""The real alsa-lib, on a plug-in with a card's controls, and on a real sound server."""

import ctypes
import mmap
import subprocess
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.compiling import shared_library
from tests.support.polling import until
from tests.support.pulse import Pulse
from vehicle.sound import cards, unmuting
from vehicle.sound.unmuting import Unmuter, is_muted

pytestmark = pytest.mark.full

OFF, ON, FULL, FLOOR = 0, 1, 64, 46  # a step is 1 dB, and half way up a slider is -18 dB


@pytest.fixture(autouse=True)
def quick_and_forgetful(monkeypatch):
    monkeypatch.setattr(unmuting, "_LOOK_EVERY", 0.02)
    ctypes.CDLL("libasound.so.2").snd_config_update_free_global()  # or an earlier test's stays
    yield
    ctypes.CDLL("libasound.so.2").snd_config_update_free_global()


@pytest.fixture(scope="module")
def plug_in(tmp_path_factory):
    return shared_library("fake_mixer", tmp_path_factory.mktemp("alsa"), "-lasound")


@pytest.fixture
def card(plug_in, tmp_path, monkeypatch):
    """The switch and volume of Master, Speaker, Headphone and Mic; then whether all are locked."""
    config, state = tmp_path / "asound.conf", tmp_path / "state"
    config.write_text(f'ctl_type.fake.lib "{plug_in}"\nctl.card {{ type fake }}\n')
    values = ctypes.c_int * 9
    state.write_bytes(bytes(values(OFF, 0, ON, FULL)))
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(config))
    monkeypatch.setenv("FAKE_MIXER", str(state))
    with state.open("r+b") as file:
        yield values.from_buffer(mmap.mmap(file.fileno(), 0))


@pytest.fixture
def record(tmp_path):
    return tmp_path / "mixer.json"


@pytest.mark.parametrize(
    ("found", "raised"),
    [
        ([OFF, 0, ON, FULL, OFF, 0], [ON, FLOOR, ON, FULL, OFF, 0]),
        ([OFF, 60, ON, FULL, OFF, 0], [ON, 60, ON, FULL, OFF, 0]),  # never turned down
        ([ON, 20, OFF, 0, ON, FULL - 10], [ON, FLOOR + 10, OFF, 0, ON, FULL - 10]),
        ([ON, FULL, OFF, 0, OFF, FULL], [ON, FULL, ON, FLOOR, ON, FULL]),  # no socket was on
    ],
)
def test_the_way_out_is_raised_to_the_floor_and_put_back(card, record, found, raised):
    card[:6] = found
    with closing(Unmuter(0.5, record)) as unmuter:
        unmuter.follow("card", warning=True)
        until(lambda: card[:8] == [*raised, OFF, 0])
        unmuter.follow("card", warning=False)
        until(lambda: not unmuter.raised)
        assert card[:6] == found
        assert not unmuter.muted
    assert not record.exists()


def test_the_floor_holds_during_a_warning_and_the_users_last_wish_after_it(card, record):
    with closing(Unmuter(0.5, record)) as unmuter:
        unmuter.follow("card", warning=True)
        until(lambda: card[:2] == [ON, FLOOR])
        looked_again(unmuter)
        card[1] = 30
        until(lambda: card[1] == FLOOR)
    assert card[:2] == [OFF, 30]


def looked_again(unmuter):
    unmuter.muted = None
    until(lambda: unmuter.muted is not None)


def test_the_next_run_puts_back_what_a_killed_one_raised(card, record):
    with closing(Unmuter(0.5, record)) as unmuter:
        unmuter.follow("card", warning=True)
        until(lambda: card[:2] == [ON, FLOOR])
        left = record.read_bytes()
    card[:2] = ON, FLOOR
    record.write_bytes(left)
    with closing(Unmuter(0.5, record)):
        until(lambda: card[:2] == [OFF, 0] and not record.exists())


@pytest.mark.parametrize("spoil", [Path.mkdir, Path.touch], ids=["unwritable", "cut off"])
def test_a_warning_is_heard_whatever_has_become_of_the_record(card, record, spoil):
    spoil(record)
    with closing(Unmuter(0.5, record)) as unmuter:
        unmuter.follow("card", warning=True)
        until(lambda: card[:2] == [ON, FLOOR])
    assert card[:2] == [OFF, 0]


@pytest.mark.parametrize(("floor", "locked"), [(None, 0), (0.5, 1)], ids=["not allowed", "refused"])
def test_a_mixer_that_cannot_be_raised_is_reported_until_it_is(card, record, floor, locked):
    card[8] = locked
    with closing(Unmuter(floor, record)) as unmuter:
        unmuter.follow("card", warning=True)
        until(lambda: unmuter.muted)
        unmuter.follow("card", warning=False)
        until(lambda: not unmuter.raised)
        assert unmuter.muted
        assert card[:2] == [OFF, 0]
        card[:2] = ON, 30
        until(lambda: not unmuter.muted)


def test_an_exception_does_not_end_the_unmuting(card, record, monkeypatch):
    def fail_once(name):
        monkeypatch.setattr(unmuting, "open_mixer", open_mixer)
        raise RuntimeError

    open_mixer = unmuting.open_mixer
    monkeypatch.setattr(unmuting, "open_mixer", fail_once)
    with closing(Unmuter(0.5, record)) as unmuter:
        unmuter.follow("card", warning=True)
        until(lambda: card[:2] == [ON, FLOOR])


def test_the_card_behind_a_sound_server_is_looked_at_too(card, record, monkeypatch):
    playing = [SimpleNamespace(mixer="card", busy=True)]
    monkeypatch.setattr(cards, "outputs", lambda: playing)
    assert is_muted("server")
    with closing(Unmuter(0.5, record)) as unmuter:
        unmuter.follow("server", warning=True)
        until(lambda: card[:2] == [ON, FLOOR])
    assert card[:2] == [OFF, 0]
    playing.append(SimpleNamespace(mixer="another", busy=True))
    assert not is_muted("server")  # there is no telling which card is ours


def test_turned_right_down_counts_as_muted(card):
    card[:2] = ON, FULL - 49
    assert not is_muted("card")
    card[3] = FULL - 2
    assert is_muted("card")


@pytest.mark.realtime
def test_a_sound_servers_sink_is_raised_and_put_back(record, monkeypatch):
    with closing(Pulse()) as server:
        server.configure("asound.conf", "ctl.default { type pulse }\n")
        for name, value in server.env.items():
            monkeypatch.setenv(name, value)
        server.start()

        def pactl(verb, *value):
            return subprocess.check_output(["pactl", verb, "silent", *value], text=True)

        def sink():
            return pactl("get-sink-mute").split()[1], pactl("get-sink-volume").split()[4]

        pactl("set-sink-volume", "10%")
        pactl("set-sink-mute", "1")
        with closing(Unmuter(0.5, record)) as unmuter:
            unmuter.follow("default", warning=True)
            until(lambda: sink() == ("no", "50%"))
            unmuter.follow("default", warning=False)
            until(lambda: sink() == ("yes", "10%"))
