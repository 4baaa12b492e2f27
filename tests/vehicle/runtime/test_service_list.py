from vehicle.runtime.service_list import initial, sort_key


def test_stations_are_sorted_as_people_sort_them():
    labels = [
        "1LIVE",
        "89.0 RTL",
        "104.6 RTL",
        "ænergy",
        "Antenne",
        "Łódź",
        "N-JOY",
        "NDR 2",
        "Ö1",
        "Ö3",
        "Oldies",
        "Østfold",
        "*Radio",
        "Station 2",
        "station  10",
        "Station²⁰",
        "Ράδιο",
    ]
    assert sorted(set(labels), key=sort_key) == labels
    assert "".join(map(initial, labels)) == "###AALNNOOOORSSSΡ"


def test_a_label_without_letters_has_a_place():
    assert (sorted(["A", "***", "1"], key=sort_key), initial("***")) == (["***", "1", "A"], "#")
