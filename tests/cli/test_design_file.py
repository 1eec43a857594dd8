from pathlib import Path

import pytest

import pfgen


def test_a_saved_design_loads_the_same(tmp_path):
    design = pfgen.Design("growth", particles=96, lanes=2, parameters={"q": 2.5}, bits=16, outputs=["mean"], seed=7)
    pfgen.save_design(design, tmp_path / "design.toml")
    assert pfgen.load_design("growth", tmp_path / "design.toml").digest == design.digest


def test_flags_override_the_file_and_parameters_add_to_it(cli):
    Path("design.toml").write_text("seed = 3\n[parameters]\nq = 1\nr = 2\n", "utf-8-sig")
    assert cli("sample linear --design design.toml") == cli("sample linear --seed 3 --set q=1 --set r=2")
    assert cli("sample linear --design design.toml --seed 0 --set r=4") == cli("sample linear --set q=1 --set r=4")


def test_the_model_that_a_file_names_is_never_run(cli):
    Path("other.py").write_text("open('ran', 'w')")
    Path("design.toml").write_text('model = "other.py"')
    status, _, err = cli("sample linear --design design.toml")
    assert status == 0 and "was written for the model 'other.py'" in err
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"particels = 64", "Did you mean 'particles'"),
        (b'particles = "64"', "particles must be a whole number"),
        (b"lanes = true", "lanes must be a whole number"),
        (b"outputs = [1]", "outputs must be a list"),
        (b"format = 2\nnovelty = 1", "reads format 1"),
        (b'format = "1"', "format must be a number, not '1'"),
        (b"format = true", "format must be a number"),
        (b"format = 0", "Write `format = 1`"),
        (b"particles 64", "line 1"),
        (b"\xff\xfe", "not TOML"),
        (b"outputs = " + b"[" * 5000, "not TOML"),
        (b"#" * 2**21, "too large"),
        (b"[parameters]\nqq = 1", "'qq'"),
        (b"[parameters]\nq = [1]", "q"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_an_error(tmp_path, content, message):
    (tmp_path / "design.toml").write_bytes(content)
    with pytest.raises(pfgen.PfgenError, match=message):
        pfgen.load_design("linear", tmp_path / "design.toml")


@pytest.mark.parametrize("bits", [None, 18])
def test_a_file_has_bits_only_if_they_were_given(tmp_path, bits):
    design = pfgen.Design("linear", bits=bits).replace(seed=3)
    pfgen.save_design(design, tmp_path / "design.toml")
    assert ("bits" in (tmp_path / "design.toml").read_text()) == (bits is not None)
    loaded = pfgen.load_design("linear", tmp_path / "design.toml")
    assert (loaded, loaded.requested_bits, loaded.bits, loaded.options()["bits"]) == (design, bits, 18, 18)
    assert loaded != design.replace(bits=None if bits else 18)


@pytest.fixture
def site(cli):
    """A folder with a map of landmarks."""
    Path("site/maps").mkdir(parents=True)
    Path("site/maps/posts.csv").write_text("id,x,y\n3,0,1\n8,2,-1\n")
    return pfgen.Design("landmarks", particles=32, lanes=1, parameters={"map": "site/maps/posts.csv"})


def test_a_design_file_and_its_files_move_together(site):
    pfgen.save_design(site, "site/designs/robot.toml")
    assert 'map = "../maps/posts.csv"' in Path("site/designs/robot.toml").read_text()
    Path("site").rename("elsewhere")
    Path("link.toml").symlink_to("elsewhere/designs/robot.toml")
    for path in ("elsewhere/designs/robot.toml", "link.toml"):
        assert pfgen.load_design("landmarks", path).digest == site.digest
    Path("elsewhere/maps/posts.csv").write_text("id,x,y\n3,0,1\n8,2,-1\n\n")
    assert pfgen.load_design("landmarks", "link.toml").digest != site.digest


def test_a_bundles_design_file_finds_the_map_and_no_file_names_a_folder(site):
    files = pfgen.generate(site, "out/core", name="robot").files
    assert pfgen.load_design("landmarks", "out/core/robot.toml") == site
    assert [file for file in files if str(Path.cwd()) in file.read_text()] == []


def test_a_parameters_file_is_never_overwritten(cli, site):
    status, _, err = cli("sample landmarks --set map=site/maps/posts.csv -o site/maps/posts.csv")
    assert status == 2 and "would overwrite the input" in err
    with pytest.raises(pfgen.PfgenError, match="would overwrite the input"):
        pfgen.save_design(site, "site/maps/posts.csv")
    assert Path("site/maps/posts.csv").read_text().startswith("id,x,y")


def test_a_number_in_quotes_is_still_a_number(cli):
    Path("design.toml").write_text('[parameters]\nq = "2.5"\n')
    assert pfgen.load_design("linear", "design.toml").parameters["q"] == 2.5
