import os
from contextlib import closing

import numpy as np

from vehicle.sound.wav import WavSink


def test_the_file_keeps_to_the_clock_however_uneven_the_ticks(tmp_path):
    counts = []
    with closing(WavSink(tmp_path / "out.wav")) as sink:
        for now, ahead in ((0, 0.096), (0.096, 0.096), (0.1, 0.01), (0.11, 0.096), (0.206, 0.01)):
            counts.append(sink.wanted(now, ahead))
            sink.write(np.zeros((counts[-1], 2), np.float32), False)
    assert counts == [4608, 4608, 0, 672, 480]  # the third call comes early
    assert (tmp_path / "out.wav").stat().st_size == 44 + 4 * round(0.216 * 48_000)


def block(value):
    return np.full((4800, 2), value / 32768, np.float32)


def held(path):
    return np.frombuffer(path.read_bytes()[44:], "<i2")[::9600].tolist()


def test_a_file_lags_by_under_half_a_second_and_not_at_all_in_an_alert(tmp_path):
    path = tmp_path / "out.wav"
    with closing(WavSink(path)) as sink:
        for number in range(12):
            sink.write(block(number), False)
            assert len(held(path)) > number - 4
        sink.write(block(12), True)
        assert held(path) == list(range(13))
        sink.write(block(13), False)
    assert held(path) == list(range(14))


def test_a_player_on_a_pipe_gets_each_block_at_once(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    with closing(WavSink(path)) as sink:
        sink.write(block(1), False)
        assert len(os.read(reader, 1 << 16)) == 44 + 4 * 4800
    os.close(reader)
