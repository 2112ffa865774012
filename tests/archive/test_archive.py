import gc
import shutil

import numpy as np
import pandas as pd
import pytest

import hawkes_explorer as hx
from hawkes_explorer.archive import BadFilesError, archive, estimate_archive, is_archive, list_files, sampling
from hawkes_explorer.errors import Cancelled, InputError
from hawkes_explorer.estimation import count_pairs
from hawkes_explorer.estimation.counts.storage import load_counts
from hawkes_explorer.readers import ReadOptions


@pytest.fixture
def copies(days, tmp_path):
    return [tmp_path / shutil.copy(day, tmp_path) for day in days]


@pytest.fixture
def files_read(monkeypatch):
    names, count_file = [], archive.count_file

    def recording(path, *rest):
        names.append(path.name)
        return count_file(path, *rest)

    monkeypatch.setattr(archive, "count_file", recording)
    return names


def assert_counts_of(fit, files):
    """The totals equal those of the same events in one catalog."""
    catalog = hx.Catalog.concat([hx.read_catalog(file, component="component") for file in files])
    catalog = catalog.select(components=fit.names)
    together = count_pairs(catalog, fit.counts.plan)
    np.testing.assert_array_equal(fit.counts.pairs.sum(axis=0), together.pairs.sum(axis=0))
    np.testing.assert_array_equal(fit.counts.events.sum(axis=0), together.events.sum(axis=0))
    for name in ("exposure", "probe_pairs", "probe_exposure"):
        np.testing.assert_allclose(getattr(fit.counts, name).sum(axis=0), getattr(together, name).sum(axis=0))
    np.testing.assert_allclose(fit.counts.marks, together.marks)
    assert fit.duration == pytest.approx(catalog.duration)


def test_counts_equal_those_of_one_catalog(whole, days):
    assert_counts_of(whole, days)


def test_recovers_the_model_with_no_settings(model, days):
    fit = hx.estimate_archive(days[0].parent)
    np.testing.assert_allclose(fit.norms, model.norms, atol=0.04)
    np.testing.assert_array_equal(fit.links(), model.norms > 0)
    assert fit.catalog is None
    assert fit.warnings == ()


def test_a_few_files_are_spread_over_all_the_blocks(days, settings):
    fit = estimate_archive(days[:3], **settings)
    assert_counts_of(fit, days[:3])
    np.testing.assert_allclose(fit.counts.duration, fit.duration / 20)


def test_components_and_marks_are_matched_whatever_a_file_holds(write_day, tmp_path, settings, monkeypatch):
    def marked(frame):
        return frame.assign(mark=np.random.default_rng(len(frame)).exponential(size=len(frame)))

    edits = [
        marked,
        lambda frame: marked(frame).query("component == 'sell'"),
        marked,
        lambda frame: marked(frame).replace({"buy": "ask"})[["mark", "component", "time"]],
        lambda frame: marked(frame).assign(mark=lambda rows: rows["mark"].where(rows.index % 7 > 0)),
    ]
    files = [write_day(tmp_path / f"day{seed}.parquet", seed, edit) for seed, edit in enumerate(edits)]
    monkeypatch.setattr(sampling, "SAMPLE_FILES", 1)
    fit = estimate_archive(files, **settings, mark_edges=[1.0], save_counts=tmp_path / "all.counts")
    assert fit.names == ("buy", "sell", "ask")
    assert fit.classes.has_unmarked == (True, True, False)
    assert_counts_of(fit, files)
    assert "none of the files that were sampled: ask" in " ".join(load_counts(tmp_path / "all.counts").notes)


def test_the_busiest_components_are_the_same_for_every_file(write_day, days, tmp_path, settings):
    lopsided = write_day(tmp_path / "odd.parquet", 0, lambda frame: frame.query("component == 'sell'"))
    fit = estimate_archive([*days[:4], lopsided], **settings, busiest=1)
    assert fit.names == ("buy",)
    assert_counts_of(fit, [*days[:4], lopsided])


def test_a_window_applies_to_each_file(days, settings):
    assert estimate_archive(days[:3], **settings, start=100, end=300).duration == pytest.approx(600)


def test_a_window_is_refused_for_files_that_follow_one_another(write_day, tmp_path, settings):
    files = [
        write_day(
            tmp_path / f"{k}.parquet", k, lambda frame, k=k: frame.assign(time=frame["time"] + 1000 * k)
        )
        for k in range(3)
    ]
    with pytest.raises(InputError, match="name only the files"):
        estimate_archive(files, **settings, start=100)


def test_days_of_different_activity_are_not_taken_for_excitation(tmp_path, settings):
    rng = np.random.default_rng(0)
    for day in range(20):
        times = np.sort(rng.uniform(0, 600, rng.choice([1500, 4500])))
        pd.DataFrame({"time": times}).to_parquet(tmp_path / f"day{day}.parquet", index=False)
    steady = estimate_archive(tmp_path, **settings)
    assert steady.norms > 0.5
    assert "nonstationary" in [warning.code for warning in steady.warnings]
    assert abs(estimate_archive(tmp_path, **settings, baseline="piecewise").norms) < 0.1


def test_a_piecewise_baseline_keeps_true_excitation(model, days, settings):
    fit = estimate_archive(days, **settings, baseline="piecewise")
    np.testing.assert_allclose(fit.norms, model.norms, atol=0.05)


def test_skipped_rows_and_files_are_reported(write_day, tmp_path, settings):
    files = [write_day(tmp_path / f"day0{seed}.csv", seed) for seed in range(3)]
    files[1].write_text(files[1].read_text() + "soon,buy\n599.99,buy\n")
    (tmp_path / "README.md").write_text("Three days.")
    estimate_archive(tmp_path, **settings, save_counts=tmp_path / "all.counts")
    notes = load_counts(tmp_path / "all.counts").notes
    assert any(note.startswith("Rows skipped") and note.endswith(": 1, in day01.csv.") for note in notes)
    assert "Not read, since they do not look like events: README.md." in notes


def test_bad_files_are_named_and_only_they_are_read_again(
    copies, days, whole, settings, tmp_path, files_read, assert_same_counts
):
    kept = tmp_path / "days.counts"
    copies[0].write_bytes(b"\x00\xff" * 500)
    copies[7].write_text("name,age\nAda,36\n")
    copies[11].unlink()
    with pytest.raises(BadFilesError, match=r"3 files could not be counted(?s:.*)day07\.parquet") as caught:
        estimate_archive(copies, **settings, save_counts=kept)
    assert set(caught.value.files) == {str(copies[k]) for k in (0, 7, 11)}
    assert_counts_of(caught.value.fit, [day for k, day in enumerate(days) if k not in (0, 7, 11)])
    assert "Not counted, 3 files" in " ".join(load_counts(kept).notes)

    for k in (0, 7, 11):
        shutil.copy(days[k], tmp_path)
    files_read.clear()
    fit = estimate_archive(copies, **settings, save_counts=kept)
    assert files_read == ["day00.parquet", "day07.parquet", "day11.parquet"]
    assert_counts_of(fit, days)
    assert "Not counted" not in " ".join(load_counts(kept).notes)


def test_an_interrupted_run_resumes_to_the_same_counts(
    days, copies, whole, settings, tmp_path, files_read, assert_same_counts
):
    def interrupt(fraction, step):
        if len(files_read) == 20:
            raise Cancelled

    with pytest.raises(Cancelled):
        estimate_archive(days, **settings, save_counts=tmp_path / "days.counts", progress=interrupt)
    moved = estimate_archive(copies, **settings, save_counts=tmp_path / "days.counts")
    assert files_read == [day.name for day in days]
    assert_same_counts(moved.counts, whole.counts)


def test_counts_are_saved_while_the_work_goes_on(days, settings, tmp_path, monkeypatch):
    kept, seen = tmp_path / "days.counts", set()

    def look(fraction, step):
        seen.add(len(load_counts(kept).files) if kept.exists() else 0)

    monkeypatch.setattr(archive, "SECONDS_BETWEEN_SAVES", 0.0)
    estimate_archive(days[:3], **settings, save_counts=kept, progress=look)
    assert seen == {0, 1, 2, 3}


def test_resuming_refuses_what_would_mix_two_analyses(copies, settings, tmp_path):
    kept = tmp_path / "days.counts"
    estimate_archive(copies[:3], **settings, save_counts=kept)
    before = kept.read_bytes()
    with pytest.raises(InputError, match="another support"):
        estimate_archive(copies[:4], **settings | {"support": 2.0}, save_counts=kept)
    with pytest.raises(InputError, match="another where"):
        estimate_archive(copies[:4], **settings, where="component=buy", save_counts=kept)
    with pytest.raises(InputError, match=r"day00\.parquet, which has changed since or is not among"):
        estimate_archive(copies[1:4], **settings, save_counts=kept)
    shutil.copy(copies[5], copies[2])
    with pytest.raises(InputError, match=r"day02\.parquet, which has changed"):
        estimate_archive(copies[:4], **settings, save_counts=kept)
    assert kept.read_bytes() == before


def test_a_file_given_twice_is_counted_once(days, settings):
    with pytest.raises(BadFilesError, match="repeats") as caught:
        estimate_archive([*days[:2], days[0]], **settings)
    assert_counts_of(caught.value.fit, days[:2])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "em"}, "EM needs all the events"),
        ({"baseline": "periodic"}, "piecewise"),
        ({"combine": "components"}, "independent realizations"),
        ({"suport": 3}, "no reading option 'suport'"),
        ({"save_counts": "no/such/folder.counts"}, "folder is missing"),
        ({"support": 1000}, "longest"),
        ({"scheduler": 8786}, "Dask Client"),
    ],
)
def test_bad_settings_are_refused_before_any_counting(days, keywords, message, files_read):
    with pytest.raises(InputError, match=message):
        estimate_archive(days[:2], **keywords)
    assert not files_read


def test_no_events_are_kept_from_one_file_to_the_next(days, settings):
    def catalogs():
        gc.collect()
        return sum(type(each) is hx.Catalog for each in gc.get_objects())

    before, held = catalogs(), []
    estimate_archive(
        days[:8], **settings, progress=lambda _, step: step.startswith("7 of") and held.append(catalogs())
    )
    assert held == [before]


def test_only_many_events_in_separate_stretches_make_an_archive(days, write_day, tmp_path, monkeypatch):
    assert not is_archive(days, ReadOptions())
    monkeypatch.setattr(sampling, "_FEWEST_BYTES", 0)
    assert not is_archive(days, ReadOptions())
    monkeypatch.setattr(sampling, "ROWS_READ_TOGETHER", {"realizations": 10_000, "continuous": 100_000})
    assert is_archive(days, ReadOptions())
    assert not is_archive(days, ReadOptions(combine="continuous"))

    neurons = [
        write_day(tmp_path / f"neuron{k}.parquet", k, lambda frame: frame[["time"]]) for k in range(24)
    ]
    assert not is_archive(neurons, ReadOptions())
    record = [
        write_day(
            tmp_path / f"part{k:02}.parquet", k, lambda frame, k=k: frame.assign(time=frame["time"] + 600 * k)
        )
        for k in range(24)
    ]
    assert not is_archive(record, ReadOptions())


def test_folders_and_patterns_are_listed_in_order(days, tmp_path):
    assert list_files(days[0].parent) == list_files(str(days[0].parent / "day*.parquet")) == days
    (tmp_path / "spike_times.npy").touch()
    assert list_files([tmp_path, "missing.parquet"]) == [tmp_path, type(tmp_path)("missing.parquet")]
