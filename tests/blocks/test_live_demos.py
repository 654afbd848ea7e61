"""The two live demos, driven through their own sliders and buttons."""

import subprocess
import sys

from harness.machine import ROOT

# Waits count frames, not seconds. Frames that were on their way when a slider moved are left out.
START = """
from harness.live import LiveDemo
from PyQt5 import QtWidgets

def losses_in(frames, settling=5, **sliders):
    demo.slide(0, **sliders)
    counts = []
    for last in (ours.frames + settling, ours.frames + settling + frames):
        while min(stock.frames, ours.frames) < last: demo.slide(0.02)
        counts.append((stock.lost, ours.lost))
    return [after - before for before, after in zip(*counts)]
"""


def run_live(program):
    # Qt gets a process of its own.
    done = subprocess.run(
        [sys.executable, "-c", f"{START}{program}\nprint('finished')"],
        cwd=ROOT,
        capture_output=True,
        timeout=200,
    )
    assert (done.returncode, b"finished" in done.stdout) == (0, True), done.stderr.decode()


def test_the_demo_of_slips_follows_its_sliders_and_recovers():
    run_live("""
with LiveDemo() as demo:
    stock, ours = demo.window.demo._stock, demo.window.demo._ours

    def losses_at(level):
        return losses_in(100, settling=200, p_ins=level, p_del=level, p_sub=level)

    stock_lost, ours_lost = losses_at(0.005)
    assert stock_lost > 70 and ours_lost < 10, (stock_lost, ours_lost)
    assert not demo.window.top_scroll.verticalScrollBar().maximum()
    assert losses_at(0.05)[1] > 70
    assert max(lost := losses_at(0)) < 5, lost
""")


def test_the_radio_demo_follows_its_sliders_and_its_buttons():
    run_live("""
with LiveDemo("live_radio") as demo:
    stock, ours = demo.window.demo._pair.stock, demo.window.demo._pair.ours
    assert losses_in(10, ebn0_db=8, offset=-0.8, jitter=0, phase_noise=0) == [0, 0]
    before = stock.lost
    demo.window.findChild(QtWidgets.QPushButton).click()
    losses_in(5)
    assert stock.lost > before
    behind_loops, behind_ours = losses_in(15, ebn0_db=6, jitter=0.035)
    assert behind_loops > 7 and behind_ours < 3, (behind_loops, behind_ours)
    behind_equaliser, behind_ours = losses_in(8, ebn0_db=5, jitter=0, echo=1)
    assert behind_equaliser > 4 and behind_ours < 2, (behind_equaliser, behind_ours)
    assert losses_in(20, ebn0_db=-5, echo=0)[1] > 10
    for button in demo.window.findChildren(QtWidgets.QRadioButton)[1:]:
        button.click()
        stock, ours = demo.window.demo._pair.stock, demo.window.demo._pair.ours
        assert ours.frames == 0 and losses_in(20)[1] <= 1, button.text()
""")
