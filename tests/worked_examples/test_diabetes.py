"""The README's example."""

import matplotlib
from matplotlib.image import imread

from examples import diabetes


def test_prints_the_table_and_saves_the_plot(tmp_path, capsys):
    matplotlib.use("agg")
    diabetes.main(["--plot", str(tmp_path / "intervals.png")])
    rows = {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines()[1:8]}
    assert list(rows) == ["sex", "bmi", "bp", "s1", "s3", "s5", "s6"]
    naive, selective = map(float, rows["s1"][2:4])
    assert naive < 0.05 < selective
    assert imread(tmp_path / "intervals.png").std() > 0
