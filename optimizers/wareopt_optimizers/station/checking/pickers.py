"""What makes a station's pickers sound: their times, their number and their breaks."""

from wareopt.v1.station_pb2 import DetailedPicker, Station
from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.simulation.distribution_checks import check_distribution
from wareopt_optimizers.simulation.distributions import variate
from wareopt_optimizers.station.checking.times import MAX_TIME_S, check_times
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S
from wareopt_optimizers.station.model import EPT_FIELDS

MAX_PICKERS = 200
MAX_ACTIVE_ORDERS = 100
MAX_OFF_DUTY = 500
_MAX_OUTAGES_A_PICK = 100


def check_team(faults: Faults, station: Station) -> bool:
    sound = faults.at("active_orders").number(station.active_orders, at_most=MAX_ACTIVE_ORDERS)
    sound &= faults.at("pickers").number(station.pickers, at_most=MAX_PICKERS)
    if station.pickers > 1:
        sound &= check_can_be_a_team(faults.at("pickers"), station)
    if station.off_duty:
        sound &= check_can_be_a_team(faults.at("off_duty"), station) and _check_off_duty(faults, station)
    return sound


def check_can_be_a_team(faults: Faults, station: Station) -> bool:
    """`faults` is at the field that asks for one."""
    advice = "which only a station of one picker who is always on duty may have; leave out one of the two"
    return faults.require(station.active_orders <= 1, f"does not go with active_orders above 1, {advice}") and (
        faults.require(not station.arrivals.HasField("buffer_totes"), f"does not go with buffer_totes, {advice}")
    )


def _check_off_duty(faults: Faults, station: Station) -> bool:
    if not faults.at("off_duty").require(len(station.off_duty) <= MAX_OFF_DUTY, f"may list at most {MAX_OFF_DUTY}"):
        return False
    hours, sound = len(station.arrivals.hourly_factors) or DAY_HOURS, True
    hint = f"the cycle has {hours:,} hours; split a period that runs past its end"
    for index, period in enumerate(station.off_duty):
        place = faults.at("off_duty", index)
        sound &= place.at("pickers").number(period.pickers, at_most=MAX_PICKERS, hint="leave it out for everyone")
        sound &= place.at("from_s").number(period.from_s, at_most=hours * HOUR_S, hint=hint) and (
            place.at("to_s").number(period.to_s, above=period.from_s, at_most=hours * HOUR_S, hint=hint)
        )
    return sound


def check_work_times(faults: Faults, station: Station) -> bool:
    if station.HasField("detailed"):
        return _check_detailed(faults.at("detailed"), station.detailed)
    if not faults.at("ept").require(station.HasField("ept"), "is missing; describe the picker by ept or detailed"):
        return False
    sound = check_distribution(faults.at("ept").at("rest_s"), station.ept.rest_s, at_most=MAX_TIME_S)
    return sound & check_times(faults.at("ept"), station.ept, *EPT_FIELDS[1:])


def _check_detailed(faults: Faults, picker: DetailedPicker) -> bool:
    sound = (
        check_distribution(faults.at("pick_s"), picker.pick_s, at_most=MAX_TIME_S)
        & check_times(faults, picker, "setup_s", "outage_s")
        & check_times(faults, picker, "time_to_outage_s", positive_mean=True)
        & faults.at("outage_s" if picker.HasField("time_to_outage_s") else "time_to_outage_s").require(
            picker.HasField("outage_s") == picker.HasField("time_to_outage_s"),
            "is missing; outages need both time_to_outage_s and outage_s",
        )
    )
    if sound and picker.HasField("time_to_outage_s"):
        # A mean can rest on values that are hardly ever drawn, so it is the bulk of them that counts.
        usual_s = float(variate(picker.time_to_outage_s).evenly(100).mean())
        return faults.at("time_to_outage_s").require(
            variate(picker.pick_s).mean <= _MAX_OUTAGES_A_PICK * usual_s and usual_s > 0,
            f"is so short that a pick would have over {_MAX_OUTAGES_A_PICK} outages; is it in seconds?",
        )
    return sound
