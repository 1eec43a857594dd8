"""Parameters that are files."""

import pickle
import shutil

import pytest

import pfgen as pf
from pfgen.studies.jobs import executors
from pfgen.studies.logs import draw_logs
from pfgen.studies.trials import Trial

MODEL = """\
from types import SimpleNamespace
import pfgen as pf

def read(path):
    other = path.with_name(path.read_text().strip())
    return SimpleNamespace(level=float(other.read_text()), files=[other])

class Tank(pf.Model):
    site = pf.FileParameter(read, "usual.txt")
    r = pf.Parameter(1.0)
    x = pf.State(site.level - 50 * r, site.level + 50)
    y = pf.Observation(-999, 999)

    def start(self):
        return {"x": pf.Normal(self.site.level, 1)}

    def move(self):
        return {"x": pf.Normal(self.x, 0.1)}

    def observe(self):
        return {"y": pf.Normal(self.x, self.r)}

    def sample_state(self, rng, step, state):
        return {"x": self.site.level}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    files = {"tank.py": MODEL, "usual.txt": "low.txt", "low.txt": "3", "site.txt": "high.txt", "high.txt": "100"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def tank(site="site.txt"):
    return pf.Design("tank.py", particles=64, parameters={"site": site})


def test_a_file_reaches_the_ranges_and_every_method(folder):
    design = tank()
    assert (design.system.states[0].low, design.system.states[0].high) == (50, 150)
    assert design.parameters["site"] == str(folder / "site.txt")
    assert design.system.files == (folder / "site.txt", folder / "high.txt")
    log = pf.sample(design, 5).log
    assert log["true_x"].tolist() == [100] * 5
    assert pf.run(design, log, engine="float").rmse["x"] < 2


def test_a_default_path_is_from_the_models_folder(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    design = pf.Design(folder / "tank.py")
    assert design.system.states[0].high == 53 and "site" not in design.parameters


def test_the_hash_covers_contents_and_not_paths(folder):
    before = tank().digest
    shutil.copy("site.txt", "copy.txt")
    assert tank(folder / "copy.txt").digest == before
    (folder / "high.txt").write_text("100.0")
    assert tank().digest != before


@pytest.mark.parametrize(
    ("site", "words"),
    [
        ("nowhere.txt", "read .*nowhere.txt, for the parameter site"),
        (".", "no ordinary file"),
        ("low.txt", r"tank.py:9: The reader of site cannot read .*low.txt: FileNotFoundError"),
        (5, "is a file, and cannot be 5"),
        ("a\0b", "no file is called"),
    ],
)
def test_a_bad_file_is_explained(folder, site, words):
    with pytest.raises(pf.PfgenError, match=words):
        tank(site)


def test_a_design_travels_with_its_files_until_they_change(folder):
    design = tank()
    pickled, log = pickle.dumps(design), draw_logs(design, 1, 3)[0]
    assert pickle.loads(pickled) == design and pickle.loads(pickled).system.given == {"site"}
    (folder / "high.txt").write_text("7")
    with executors.local_cores(1) as pool, pytest.raises(pf.PfgenError, match=r"high\.txt has changed"):
        pool.submit(Trial(design, "float", log, 0).run).result()


def test_compare_sweeps_a_file_and_never_reuses_a_result_for_other_contents(folder):
    def errors():
        log = {"y": [100.0] * 3, "true_x": [100.0] * 3}
        sweep = {"site": [folder / "site.txt", "usual.txt"]}
        found = pf.compare(tank(None), log, sweep=sweep, runs=2, workers=1, output="rows.csv")
        return [row["rmse"]["x"] > 40 for row in found.as_dict()["rows"]]

    assert errors() == [False, True]
    (folder / "high.txt").write_text("3")
    assert errors() == [True, True]


def test_fit_keeps_a_file_and_cannot_fit_one(folder):
    log = {"y": [97.0, 103.0] * 20}
    found = pf.fit(tank(), log, "r", workers=1)
    assert found.parameters["r"] == pytest.approx(3, abs=0.2) and found.design.system.files == tank().system.files
    with pytest.raises(pf.PfgenError, match="site is a file, and only a number can be fitted"):
        pf.fit(tank(), log, "site")
