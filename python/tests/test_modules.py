"""Programs that are run from Python include and import others."""

import pandas as pd
import pytest

import deltafix

ROADS = pd.DataFrame({"src": [1, 2, 1], "dst": [2, 3, 3], "weight": [5, 4, 20]})
NEAR = ".import sssp(edge = road, source = 2)\nnear(X, D) :- sssp::dist(X, D)."
HOPS = '.import "lib/hops.dl" as h(link = road)\nhops(X, N) :- h::seen(X, N).'


def rows(result):
    return {name: [tuple(row.values()) for row in it.to_pylist()] for name, it in result.items()}


@pytest.fixture
def library(tmp_path):
    """A folder with `lib/hops.dl`, which includes the file beside it."""
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/start.dl").write_text("seen(1, 0).")
    (tmp_path / "lib/hops.dl").write_text(
        '.include "start.dl"\nseen(Y, min[N + 1]) :- seen(X, N), link(X, Y, _).'
    )
    return tmp_path


def test_a_bundled_program_reads_the_importers_frame_and_has_no_output_of_its_own():
    assert rows(deltafix.run(NEAR, {"road": ROADS})) == {"near": [(2, 0), (3, 4)]}


def test_a_file_imports_from_its_own_folder(library):
    (library / "main.dl").write_text(HOPS)
    result = deltafix.run(library / "main.dl", {"road": ROADS})
    assert rows(result) == {"hops": [(1, 0), (2, 1), (3, 1)]}


def test_a_text_imports_from_the_current_folder(library, monkeypatch):
    monkeypatch.chdir(library)
    assert rows(deltafix.run(HOPS, {"road": ROADS})) == {"hops": [(1, 0), (2, 1), (3, 1)]}


def test_check_proves_the_recursions_of_an_import():
    [recursion] = deltafix.check(NEAR)["recursions"]
    assert recursion["strategy"] == "mra"


def test_a_mistake_in_an_import_is_shown_in_its_own_file(library):
    (library / "lib/start.dl").write_text("\nseen(1, 0) :- .")
    (library / "main.dl").write_text(HOPS)
    with pytest.raises(deltafix.ProgramError, match=r"start\.dl:2"):
        deltafix.run(library / "main.dl", {"road": ROADS})


@pytest.mark.parametrize(("target", "words"), [("main.dl", "itself|cycle"), ("no.dl", r"no\.dl")])
def test_an_import_that_cannot_be_followed_is_a_program_error(tmp_path, target, words):
    main = tmp_path / "main.dl"
    main.write_text(f'.import "{target}" as other\nout(1).')
    with pytest.raises(deltafix.ProgramError, match=words):
        deltafix.run(main)
