from types import SimpleNamespace

from bigkecc.runtime import display


def test_off_a_terminal_a_long_phase_gets_a_line_a_minute(capsys, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: second)
    second = 0
    monkeypatch.setattr(display, "time", clock)
    shown = display.Display(enabled=True)
    shown.begin("split", 200, "vertices")
    for second in range(150):
        shown.update(second)
    lines = [line.partition("] ")[2] for line in capsys.readouterr().err.splitlines()]
    assert lines == ["split", "split: 34%", "split: 64%"]
