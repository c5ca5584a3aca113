"""The commands that reproduce the paper, on a few trials."""

import numpy as np
import pytest

from autosi_compile import Selection, SweepError
from examples.paper import methods, power, real_data, records, report, synthetic, type_one_error


def trials(directory, experiment):
    loaded = records.load(records.path_of(directory, experiment, "two-sided"))
    return {(record["cell"], record["trial"]): record for record in loaded}


def test_an_interrupted_study_resumes_with_the_same_numbers(tmp_path):
    options = ["--algorithms", "screening", "--cells", "100", "--trials"]
    type_one_error.main([*options, "3", "--results", str(tmp_path / "whole")])
    type_one_error.main([*options, "2", "--results", str(tmp_path)])
    path = records.path_of(tmp_path, "type_one_error", "two-sided")
    path.write_text(path.read_text()[:-20])
    before = trials(tmp_path, "type_one_error")
    type_one_error.main([*options, "3", "--results", str(tmp_path)])
    whole, resumed = trials(tmp_path / "whole", "type_one_error"), trials(tmp_path, "type_one_error")
    assert (len(before), len(resumed)) == (3, 6) and all(resumed[key] == before[key] for key in before)
    assert all(resumed[key]["p"] == whole[key]["p"] for key in whole)
    assert all(set(record["p"]) == set(methods.METHODS) for record in whole.values())


def test_a_failure_is_listed_and_can_be_retried(tmp_path, monkeypatch, capsys):
    def broken(*args, **options):
        raise SweepError("out of order")

    options = [
        "--algorithms",
        "lasso",
        "--cells",
        "independent 0.4",
        "--trials",
        "1",
        "--results",
        str(tmp_path),
    ]
    with monkeypatch.context() as patch:
        patch.setattr(Selection, "test", broken)
        power.main(options)
    assert "lasso, independent 0.4, trial 0: SweepError: out of order" in capsys.readouterr().out
    power.main([*options, "--retry"])
    assert "SweepError" not in capsys.readouterr().out
    report.main(["--results", str(tmp_path)])
    assert (tmp_path / "power.png").exists()


def test_power_counts_only_active_features():
    rng = np.random.default_rng(0)
    picks = [methods.draw_until_picked("screening", power.CELLS["correlated 0.1"], rng) for _ in range(20)]
    assert {int(pick.selected[pick.position]) for _, pick, _ in picks} == set(synthetic.ACTIVE)
    assert sum(discarded for *_, discarded in picks) > 0


def test_real_data_with_collinear_and_constant_columns_and_an_integer_response(tmp_path, capsys):
    rng = np.random.default_rng(0)
    a, b, c = rng.integers(5, size=(3, 150))
    table = np.column_stack([a, b, a + 2 * b, c, np.ones(150), a - c + rng.integers(3, size=150)])
    np.savetxt(tmp_path / "airfoil.csv", table, delimiter=",", header="a,b,sum,c,one,y")
    where = ["--results", str(tmp_path)]
    real_data.main([*where, "--data-dir", str(tmp_path), "--cells", "airfoil", "--trials", "1"])
    loaded = records.load(records.path_of(tmp_path, "real_data", "two-sided"))
    assert [set(record["p"]) for record in loaded] == [set(methods.METHODS)] * 3
    report.main(where)
    assert "| cv-lasso | airfoil | 1 |" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="concrete.csv"):
        real_data.main([*where, "--data-dir", str(tmp_path)])


def run_on(directory, table):
    header = ",".join([*(f"x{column}" for column in range(table.shape[1] - 1)), "y"])
    np.savetxt(directory / "airfoil.csv", table, delimiter=",", header=header, comments="")
    where = ["--results", str(directory), "--data-dir", str(directory)]
    real_data.main([*where, "--cells", "airfoil", "--algorithms", "screening", "--trials", "1"])


def test_real_data_says_which_column_is_the_response(tmp_path, capsys):
    run_on(tmp_path, np.random.default_rng(0).normal(size=(100, 5)))
    assert "airfoil.csv: 100 rows, 4 features, and the response 'y'" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("features", "response", "message"),
    [
        (4, [*range(149), np.nan], r"line 151, column 5 \(y\): 'nan'"),
        (4, [1] * 150, r"the last column \(y\) is constant"),
        (4, range(99), "99 rows, but a subsample takes 100"),
        (99, range(150), "99 features leave no residuals"),
    ],
)
def test_unusable_real_data_stop_the_study_before_any_trial(tmp_path, features, response, message):
    X = np.random.default_rng(0).normal(size=(len(response), features))
    with pytest.raises(SystemExit, match=f"airfoil.csv.*{message}"):
        run_on(tmp_path, np.column_stack([X, response]))
    assert not records.path_of(tmp_path, "real_data", "two-sided").exists()


def test_a_feature_never_stands_in_for_a_response_that_is_constant_in_a_subsample(tmp_path, capsys):
    X = np.random.default_rng(0).normal(size=(2000, 4))
    run_on(tmp_path, np.column_stack([X, np.arange(2000) == 0]))
    assert "ValueError: the response is 0 in all 100 rows" in capsys.readouterr().out
    assert trials(tmp_path, "real_data")["airfoil", 0]["p"] == {}
