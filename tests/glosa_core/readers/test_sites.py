"""What a header says of a core's site, and whether a file is an age model."""

import pytest

from glosa_core.readers import SourceFile, preview_source, read_file
from tests.support.fault_cases import fault
from tests.support.tables import csv, wave

TABLE = csv("Age (ka)\tx", lambda n: (n, wave(n)), delimiter="\t")


@pytest.mark.parametrize(
    ("header", "position"),
    [
        ("# Latitude: 3.05.42S\t( -3.095)\n# Longitude: 90.49.06W\t( -90.818)", (-3.095, -90.818)),
        ("# Latitude: 12.5 S\n# Longitude: 350", (-12.5, -10)),
        ("# Northernmost_Latitude: 8.2\n# Southernmost_Latitude: 8\n# Longitude: 3", (8.1, 3)),
        ("# Northernmost_Latitude: 30\n# Southernmost_Latitude: 8\n# Longitude: 3", (None, None)),
        ("# Latitude: 95\n# Longitude: 3", (None, None)),
        ("# Latitude: 9 30 00\n# Longitude: 3", (None, None)),
    ],
)
def test_a_position_is_kept_only_where_it_is_one(read, header, position):
    (site,) = read(f"{header}\n{TABLE}").sites
    assert (site.latitude, site.longitude) == position


def test_each_event_has_its_own_site(read):
    header = (
        "/* DATA DESCRIPTION:\nCitation:\tA (2001): B. PANGAEA, doi:10.1594/PANGAEA.1\n"
        "Coverage:\tMEDIAN LATITUDE: 15 * MEDIAN LONGITUDE: 2\n"
        "Event(s):\tK1 (old name) * LATITUDE: 10 * LONGITUDE: 1 * ELEVATION: -30.0 m\n"
        "\tK2 * LATITUDE: 20 * LONGITUDE: 3\n*/\nEvent\tAge [ka BP]\tx"
    )
    text = csv(header, lambda n: (f"K{2 - n // 20}", n, wave(n)), delimiter="\t")
    second, first = read(text).sites
    assert (first.latitude, second.latitude, first.metadata["elevation_m"]) == (10, 20, "-30.0")
    assert (second.metadata["site"], second.metadata["doi"]) == ("K2", "10.1594/PANGAEA.1")
    assert read(text, split=False).sites[0].latitude is None


@pytest.mark.parametrize(
    ("path", "value", "position", "key", "text"),
    [
        ("pangaea/DSDP607.tab", 4, (41.0012, -32.9573), "doi", "10.1594/PANGAEA.418231"),
        ("noaa_legacy/odp-677-fwc.txt", 3, (1.2, -83.73333), "site", "ODP-677"),
        ("noaa_template/cheng2016composite.txt", None, (None, None), "archive", "Speleothems"),
        (
            "noaa_template/antarctica2015co2composite.txt",
            None,
            (-75.1011, 123.3478),
            "site",
            "EPICA Dome C",
        ),
        ("lipd/DomeC.Jouzel.2007.lpd", "dD", (-75.1, 123.4), "elevation_m", "3240"),
    ],
)
def test_real_headers(reference_data, path, value, position, key, text):
    (site,) = read_file(reference_data / path, value=value).sites
    assert (site.latitude, site.longitude, site.metadata[key]) == (*position, text)


@pytest.mark.parametrize(
    ("name", "is_model"),
    [
        ("model_m.csv", True),
        ("model_bacon_ages.txt", True),
        ("model_ensemble.csv", True),
        ("core_cm.csv", False),
        ("blocks_no_gap.csv", False),
        ("partner_bp.csv", False),
    ],
)
def test_an_age_model_is_recognised(name, is_model):
    assert preview_source(SourceFile.load(fault(name))).is_age_model == is_model
