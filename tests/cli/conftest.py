import json
from dataclasses import dataclass

import pytest

from hawkes_explorer.cli import main
from hawkes_explorer.model import Exponential, ExponentialFunction, ExponentialMarks, HawkesModel


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def model():
    """Calls, which have marks, trigger replies. Nothing else triggers anything."""
    return HawkesModel(
        [0.5, 0.2],
        [[None, None], [Exponential(1.2, 2.0), None]],
        mark_laws=[ExponentialMarks(0.5), None],
        mark_functions=[[None, None], [ExponentialFunction(0.4, scale=0.8), None]],
        names=["call", "reply"],
        time_unit="s",
    )


@pytest.fixture(scope="session")
def events(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "events.csv"
    frame = model.simulate(20_000, seed=0).to_frame().drop(columns="realization")
    frame.rename(columns={"time": "time_s"}).to_csv(path, index=False)
    return path
