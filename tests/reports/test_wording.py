import pytest

from wareopt.v1.common_pb2 import Distribution
from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports.rack.tables import profile_name
from wareopt_toolkit.reports.shift.times import clock, hours, period
from wareopt_toolkit.reports.station.fit_tables import moment
from wareopt_toolkit.reports.wording import Lengths, distribution, duration, number, percent


@pytest.mark.parametrize(
    ("share", "target", "text"),
    [
        (0.9512, 0.95, "95.1%"),
        (0.94996, 0.95, "94.996%"),
        (0.99951, 0.9995, "99.95%"),
        (0.99994, 0.99995, "99.99%"),
        (0.99999, None, ">99.99%"),
        (0.0003, None, "0.03%"),
        (0.00001, None, "<0.01%"),
        (1.0, 1.0, "100%"),
    ],
)
def test_rounding_never_moves_a_share_across_its_target_or_onto_all_or_none(share, target, text):
    assert percent(share, target) == text


def test_numbers_keep_three_digits_unless_fewer_are_exact():
    assert [number(value) for value in (12, 11.98, 0.012345, 1234567.8)] == ["12", "12.0", "0.0123", "1,234,568"]
    assert [duration(seconds) for seconds in (90, 1800, 43200, 432000)] == ["90 s", "30 min", "12 h", "5 days"]


def test_a_late_finish_or_a_little_overtime_is_not_rounded_away():
    assert [clock(seconds) for seconds in (50400, 50401, 93600)] == ["14:00", "14:01", "02:00 next day"]
    assert [hours(seconds) for seconds in (0, 20, 7560, 3599)] == ["0 h", "20 s", "2 h 6 min", "1 h"]
    assert [period(79200, 108000), period(97200, 126000)] == ["22:00-06:00", "03:00-11:00 next day"]


def test_a_logs_clock_is_a_date_only_if_it_counts_from_1970():
    assert [moment(90000), moment(1_700_000_000)] == ["day 2, 01:00", "2023-11-14 22:13"]


def test_a_message_is_retold_in_inches_but_for_names_and_other_units():
    message = "Above 1.27 m, 5 min, 1400 mm or '2 m'"
    assert Lengths(inches=True).retold(message) == "Above 50 in, 5 min, 1400 mm or '2 m'"
    assert Lengths(inches=False).retold(message) == message


def test_what_could_steer_a_display_is_spelt_out_and_other_scripts_are_kept():
    assert printable("a\nb\x9b\u202e") == r"a\nb\x9b\u202e"
    assert printable("Šošolík 山田 \u0645\u06cc\u200c") == "Šošolík 山田 \u0645\u06cc\u200c"


def test_profiles_are_named_past_z():
    assert [profile_name(index) for index in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]


DISTRIBUTIONS = {
    "constant": (3, "always 3"),
    "exponential": ({"mean": 3}, "exponential, mean 3"),
    "uniform": ({"min": 1, "max": 2}, "evenly from 1 to 2"),
    "uniform_int": ({"min": 1, "max": 2}, "evenly from 1 to 2"),
    "triangular": ({"min": 1, "mode": 2, "max": 4}, "from 1 to 4, most often 2"),
    "gamma": ({"mean": 10, "scv": 0.25, "shift": 2}, "gamma, mean 10, standard deviation 5, at least 2"),
    "lognormal": ({"mean": 10, "scv": 4}, "lognormal, mean 10, standard deviation 20"),
    "normal": ({"mean": 10, "sd": 2}, "normal, mean 10, standard deviation 2, cut at zero"),
    "geometric": ({"p": 0.2}, "geometric, mean 5"),
    "empirical": ({"values": [5, 1], "weights": [1, 3]}, "2 listed values from 1 to 5, mean 2"),
}


@pytest.mark.parametrize("kind", Distribution.DESCRIPTOR.fields_by_name)
def test_every_distribution_has_words(kind):
    fields, words = DISTRIBUTIONS[kind]
    assert distribution(Distribution(**{kind: fields})) == words
