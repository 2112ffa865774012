from pathlib import Path

QUICK = ("--support", "3s", "--n-quad", "12", "--quiet")


def test_direct_links_are_listed_and_tabled(run, events):
    text = run("fit", events, *QUICK, "--direct-links", "--tables", "out").out
    assert "1 direct link (1 exciting, 0 inhibiting)" in " ".join(text.split())
    assert "call → reply" in text.split("direct effect")[1]
    assert '"call","reply",1' in Path("out/direct-links.csv").read_text()
    assert run("fit", events, *QUICK, "--direct-links", "--json").json["direct_links"] == [[0, 0], [1, 0]]


def test_the_counts_of_a_sparse_fit_are_refused_and_the_fit_is_saved(run, events):
    outcome = run(
        "fit", events, *QUICK, "--method", "sparse", "--save-counts", "a.counts", "--save", "a.json"
    )
    assert outcome.status == 3 and "A sparse fit does not count every pair" in " ".join(outcome.err.split())
    assert Path("a.json").exists() and not Path("a.counts").exists()
