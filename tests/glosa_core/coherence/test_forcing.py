import numpy as np
import pytest

from glosa_core import InputError, forcing, orbital_forcing

JUNE = {"latitude": 65, "solar_longitude": 90}
# Acycle and inso count from 2000 CE.
DATUM = 0.05


def test_insolation_agrees_with_acycle(reference_data):
    (file,) = reference_data.glob("acycle/Example-Insol-*")
    age, theirs = np.loadtxt(file, delimiter=",").T
    ours = orbital_forcing({"latitude": 65, "solar_longitude": 0}, age - DATUM)
    assert np.std(ours - theirs) < 0.03 * np.std(theirs)
    assert ours.mean() == pytest.approx(theirs.mean(), abs=0.05)


def test_the_elements_and_their_signs_agree_with_acycle(reference_data):
    age, theirs = np.loadtxt(next(reference_data.glob("acycle/Example-La2004-*")), delimiter=",").T
    e, t, p = (orbital_forcing(n, age - DATUM) for n in ("eccentricity", "obliquity", "precession"))
    ours = sum(weight * (x - x.mean()) / x.std() for weight, x in ((1, e), (0.5, t), (1, p)))
    assert ours == pytest.approx(theirs, abs=0.005)


def test_insolation_agrees_with_insos_own_at_any_place_season_and_age():
    from inso import astro, inso

    rng = np.random.default_rng(0)
    age = rng.integers(-21_000, 101_000, 200).astype(float)
    solution = astro.AstroLaskar2004()
    orbit = solution.obliquity(-age), solution.eccentricity(-age), solution.precession_angle(-age)
    for latitude, season in [(90, 90), (-80, 90), *rng.uniform((-90, 0), (90, 360), (10, 2))]:
        theirs = 1365 * inso.inso_dayly_radians(*np.radians([season, latitude]), *orbit)
        where = {"latitude": float(latitude), "solar_longitude": float(season)}
        assert orbital_forcing(where, age - DATUM) == pytest.approx(theirs, abs=1e-4)


def test_precession_is_high_with_northern_summer_and_etp_is_the_sum():
    age = np.arange(10_000.0)
    parts = [orbital_forcing(name, age) for name in ("eccentricity", "obliquity", "precession")]
    assert np.corrcoef(parts[2], orbital_forcing(JUNE, age))[0, 1] > 0.85
    total = sum((part - part.mean()) / part.std() for part in parts)
    assert orbital_forcing("etp", age) == pytest.approx(total, abs=0.01)
    assert orbital_forcing("etp", 125) == pytest.approx(orbital_forcing("etp", age)[125])


@pytest.mark.parametrize(
    ("given", "age", "message"),
    [
        ("tilt", [0], "forcing: .*'obliquity'"),
        (JUNE | {"latitude": 100}, [0], "forcing.latitude"),
        ({"latitude": 65}, [0], "forcing.solar_longitude"),
        ("etp", [0, 200_000], "101 Myr ago"),
        ("etp", [0, np.nan], "age, row 2"),
        ("etp", ["old"], "must be numbers"),
    ],
)
def test_bad_input_is_named(given, age, message):
    with pytest.raises(InputError, match=message):
        orbital_forcing(given, age)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(forcing, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install 'inso"):
        orbital_forcing("obliquity", [0])
