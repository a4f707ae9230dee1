from vpilot.cli.report import print_scores


def test_a_score_with_no_samples_behind_it_reads_as_a_dash(capsys):
    print_scores({"by_night": {"samples": 0, "found": None, "error": float("nan")}, "error": 0.123456}, as_json=False)
    assert capsys.readouterr().out.splitlines() == [
        "by night samples  0",
        "by night found    –",
        "by night error    –",
        "error             0.1235",
    ]
