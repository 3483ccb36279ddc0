"""Writes the bundled scenarios beside this file: `python scenarios/regenerate.py`."""

from collections.abc import Callable
from dataclasses import replace
from inspect import cleandoc
from itertools import accumulate, pairwise
from pathlib import Path

from railsim import (
    Call,
    Delay,
    Diversion,
    Objective,
    Rules,
    Scenario,
    Segment,
    SegmentBlockage,
    Service,
    SpeedLimit,
    Station,
    StationBlockage,
    Train,
    generate_timetable,
)
from railsim.io.output import write_atomically
from railsim.io.scenarios import scenario_texts

RECIPES: list[Callable[[], Scenario]] = []
"""A recipe's docstring becomes the comment at the top of its file, whose first line `railsim examples` shows."""


def recipe(function: Callable[[], Scenario]) -> Callable[[], Scenario]:
    RECIPES.append(function)
    return function


def line(names: str, kms: list[int], tracks: list[int | None]) -> list[Station]:
    rows = zip(names.split(", "), kms, tracks, strict=True)
    return [Station(name=name, km=km, tracks=count) for name, km, count in rows]


def timed(stations: list[Station], minutes: list[int]) -> list[Segment]:
    runs = zip(pairwise(stations), minutes, strict=True)
    return [Segment(source=a.name, target=b.name, min_run=60 * run) for (a, b), run in runs]


def ends(stations: list[Station]) -> tuple[str, str]:
    return stations[0].name, stations[-1].name


@recipe
def tutorial() -> Scenario:
    """Five trains on a short line, with one segment blocked for 30 min. The timetable is generated."""
    stations = line("Alder, Birch, Cedar, Damson", [0, 20, 45, 70], [None, 3, 2, None])
    route = ends(stations)
    services = [
        Service(name="Express", route=route, trains=2, start="08:20", end="08:50", speed=160, weight=3),
        Service(name="Local", route=route, trains=3, start="08:00", end="09:00", speed=100, stop_share=1),
    ]
    rules = Rules(min_dwell="1min", recovery_percent=10)
    blockage = SegmentBlockage(source="Birch", target="Cedar", start="08:25", end="08:55")
    return generate_timetable(stations, services, rules=rules).with_disruptions(blockage)


@recipe
def single_track() -> Scenario:
    """A single track with passing loops, blocked both ways for an hour. The timetable is generated."""
    names = "Harbour, Mill, Ford, Quarry, Summit, Tarn, Forest, Border"
    stations = line(names, [0, 11, 24, 33, 47, 58, 72, 85], [None, 2, 3, 2, 3, 2, 2, None])
    segments = [Segment(source=a.name, target=b.name, single_track=True) for a, b in pairwise(stations)]
    day = {"route": ends(stations), "both_ways": True, "start": "06:00", "end": "18:00"}
    services = [
        Service(name="Express", trains=8, speed=120, stops=["Summit"], weight=3, **day),
        Service(name="Local", trains=16, speed=100, stop_share=1, dwell="1min", weight=2, **day),
        Service(name="Freight", trains=6, speed=70, longest_wait="30min", **day),
    ]
    rules = Rules(min_dwell="1min", start_supplement="30s", stop_supplement="30s", recovery_percent=5)
    blockage = SegmentBlockage(source="Quarry", target="Summit", start="09:00", end="10:00")
    return generate_timetable(stations, services, segments=segments, rules=rules).with_disruptions(blockage)


@recipe
def junction() -> Scenario:
    """A main line and a single-track branch, with a blockage and a late train. The timetable is generated."""
    main = line("City, Park, Fork, Heath, Vale, Port", [0, 14, 32, 50, 71, 90], [None, 2, 2, 2, 2, None])
    main = [station.model_copy(update={"per_direction": station.tracks is not None}) for station in main]
    branch = line("Moor, Spa", [45, 60], [2, None])
    segments = [Segment(source=a.name, target=b.name) for a, b in pairwise(main)]
    segments += [Segment(source=a.name, target=b.name, single_track=True) for a, b in pairwise([main[2], *branch])]
    morning = {"both_ways": True, "start": "06:00", "end": "12:00"}
    services = [
        Service(name="Express", route=("City", "Port"), trains=18, speed=180, stops=["Fork"], weight=3, **morning),
        Service(name="Branch", route=("City", "Spa"), trains=12, speed=110, stop_share=1, weight=2, **morning),
        Service(name="Local", route=("City", "Port"), trains=24, speed=110, stop_share=1, **morning),
    ]
    rules = Rules(min_dwell="1min", start_supplement="30s", stop_supplement="30s", recovery_percent=7)
    return generate_timetable(main + branch, services, segments=segments, rules=rules).with_disruptions(
        SegmentBlockage(source="Park", target="Fork", start="08:00", end="08:40", both_directions=True),
        Delay(train="Branch8", station="Spa", amount="15min"),
    )


@recipe
def other_track() -> Scenario:
    """One of two tracks is blocked for two hours, with crossovers and a diversion. The timetable is generated."""
    main = line("Ashby, Brook, Colby, Dunn, Elm, Firth", [0, 15, 31, 46, 62, 80], [None, 4, 4, 4, 4, None])
    marsh = Station(name="Marsh", tracks=2)
    segments = [Segment(source=a.name, target=b.name) for a, b in pairwise(main)]
    branch = {"km": 20, "min_run": "11min", "single_track": True}
    segments += [Segment(source="Brook", target="Marsh", **branch), Segment(source="Marsh", target="Dunn", **branch)]
    morning = {"route": ends(main), "both_ways": True, "start": "08:00", "end": "12:00"}
    services = [
        Service(name="Express", trains=16, speed=160, stops=["Dunn"], weight=2, **morning),
        Service(name="Local", trains=16, speed=120, stop_share=1, **morning),
    ]
    scenario = generate_timetable(
        [*main, marsh],
        services,
        segments=segments,
        rules=Rules(min_dwell="1min", recovery_percent=7, reversible=True, wrong_track_speed=100),
        objective=Objective(change_penalty=2, skip_penalty=30),
    )
    scenario = replace(scenario, diversions=(Diversion(via=("Brook", "Marsh", "Dunn")),))
    return scenario.with_disruptions(SegmentBlockage(source="Brook", target="Colby", start="09:00", end="11:00"))


OTHER_TRACK_UNUSED = """\
# The same as other-track, but every train keeps to its planned track and way. The timetable is generated.
format = 1
extends = "other-track.toml"
diversions = []

[rules]
reversible = false
"""


def all_stops(stations: list[Station], minutes: list[int], start: int) -> tuple[Call, ...]:
    """The calls of a train that leaves at the minute `start`, and stands a minute at each station."""
    leaves = [60 * minute for minute in accumulate((run + 1 for run in minutes), initial=start)]
    times = zip([None, *(time - 60 for time in leaves[1:])], [*leaves[:-1], None], strict=True)
    return tuple(Call(station.name, *pair) for station, pair in zip(stations, times, strict=True))


@recipe
def suburban() -> Scenario:
    """Six units work a line that is cut in two for an hour, and may turn short. The timetable is generated."""
    names = "Westgate, Orchard, Mill Lane, Market, Bridge, Central, College, Meadow, Eastfield"
    stations = line(names, [0, 4, 7, 12, 16, 20, 25, 28, 32], [2, 1, 1, 3, 1, 3, 1, 1, 2])
    stations = [s.model_copy(update={"per_direction" if s.tracks == 1 else "turnback": True}) for s in stations]
    minutes, starts = [4, 3, 5, 4, 4, 5, 3, 4], range(6 * 60 + 30, 10 * 60 + 30, 15)
    trains = []
    for slot, start in enumerate(starts):
        for back, way in enumerate((1, -1)):
            # A journey takes 39 min, so a unit goes back with the third departure after its own.
            forms = f"S{2 * (slot + 3) + 2 - back}" if slot + 3 < len(starts) else ""
            calls = all_stops(stations[::way], minutes[::way], start)
            trains.append(Train(f"S{2 * slot + 1 + back}", calls, forms=forms))
    rules = Rules(
        departure_headway="2min", arrival_headway="2min", min_dwell="30s", recovery_percent=7, min_turn="4min"
    )
    scenario = Scenario(stations, trains, rules=rules, objective=Objective(departure_weight=0, cut_penalty=60))
    blockage = SegmentBlockage(source="Market", target="Bridge", start="07:40", end="08:40", both_directions=True)
    return scenario.with_disruptions(blockage)


@recipe
def beijing_tianjin() -> Scenario:
    """Beijing South is blocked for 90 min, after Wang et al. 2022. The timetable is generated.

    From doi:10.1360/SSI-2021-0332: distances, minimum runs, dwell, headways and the blockage.
    Assumed: tracks, stops and recovery time.
    """
    names = "Beijing South, Yizhuang, Yongle, Wuqing, Nancang, Tianjin"
    stations = line(names, [0, 22, 46, 84, 108, 120], [None, 2, 2, 2, 1, None])
    services = [
        Service(name="C", route=ends(stations), trains=72),
        Service(name="C", route=ends(stations), trains=32, stops=["Wuqing"], stop_share=0.1),
    ]
    rules = Rules(departure_headway="5min", arrival_headway="5min", min_dwell="2min", recovery_percent=5)
    scenario = generate_timetable(stations, services, segments=timed(stations, [7, 5, 6, 5, 7]), rules=rules)
    return scenario.with_disruptions(StationBlockage(station="Beijing South", start="11:00", end="12:30"))


@recipe
def chengdu_xian() -> Scenario:
    """Mianyang to Qinglian is blocked for an hour, after Zuo 2020. The timetable is generated.

    From Computer Systems & Applications 29(10) 167-172: the numbers of stations and trains, headways,
    clearance, supplements, the objective and the blockage. Assumed: distances, speeds, tracks and stops.
    """
    return _chengdu_xian(0)


@recipe
def chengdu_xian_buffered() -> Scenario:
    """As chengdu-xian, with at least a minute to spare between trains. The timetable is generated.

    Zuo 2020 shifts whole trains, which takes such room. Real timetables have it.
    """
    return _chengdu_xian(60)


def _chengdu_xian(buffer: int) -> Scenario:
    names = (
        "Chengdu East, Xindu East, Qingbaijiang East, Guanghan North, Deyang, Luojiang East, Mianyang, Qinglian, "
        "Jiangyou, Jiangyou North, Qingchuan, Jianmenguan, Guangyuan, Chaotian, Ningqiang South, Hanzhong, "
        "Chenggu North, Yangxian West, Foping, Huyi, Epanggong, Xi'an North"
    )
    kms = [0, 20, 30, 45, 65, 85, 110, 135, 150, 190, 220, 240, 275, 315, 360, 430, 455, 480, 535, 605, 635, 660]
    hubs = ["Deyang", "Mianyang", "Jiangyou", "Guangyuan", "Hanzhong"]
    stations = line(names, kms, [None, *(3 if name in hubs else 2 for name in names.split(", ")[1:-1]), None])
    stations[10] = stations[10].model_copy(update={"start_supplement": 180, "stop_supplement": 180})
    day = {"start": "06:30", "end": "19:30", "speed": 250}
    services = [
        Service(name="G", route=ends(stations), trains=14, stops=["Guangyuan", "Hanzhong"], **day),
        Service(name="D", route=ends(stations), trains=30, stops=["Mianyang", "Hanzhong"], stop_share=0.2, **day),
        Service(name="C", route=("Chengdu East", "Guangyuan"), trains=15, stops=hubs[:3], stop_share=0.3, **day),
        Service(name="C", route=("Chengdu East", "Jiangyou"), trains=20, stops=hubs[:2], stop_share=0.4, **day),
        Service(name="C", route=("Hanzhong", "Xi'an North"), trains=10, stop_share=0.6, **day),
    ]
    two_minutes = ("departure_headway", "arrival_headway", "min_dwell", "start_supplement", "stop_supplement")
    rules = Rules(clearance="3min", **dict.fromkeys(two_minutes, "2min"))
    wider = {gap: getattr(rules, gap) + buffer for gap in ("departure_headway", "arrival_headway", "clearance")}
    scenario = generate_timetable(stations, services, rules=rules.model_copy(update=wider))
    scenario = replace(scenario, rules=rules, objective=Objective(arrival_weight=0))
    return scenario.with_disruptions(SegmentBlockage(source="Mianyang", target="Qinglian", start="10:00", end="11:00"))


@recipe
def beijing_shanghai() -> Scenario:
    """Cancel, hold or slow trains under moving block, after Zhang et al. 2021. The timetable is generated.

    From doi:10.1360/SSI-2019-0288: distances, tracks, minimum runs, speeds, penalties and the blocked segment.
    Assumed: stops, dwell, supplements and deceleration.
    """
    names = (
        "Beijing South, Langfang, Tianjin South, Cangzhou West, Dezhou East, Jinan West, Taian, Qufu East, "
        "Tengzhou East, Zaozhuang, Xuzhou East, Suzhou East, Bengbu South, Dingyuan, Chuzhou, Nanjing South, "
        "Zhenjiang South, Danyang North, Changzhou North, Wuxi East, Suzhou North, Kunshan South, Shanghai Hongqiao"
    )
    lengths = [59, 72, 88, 108, 92, 43, 71, 56, 36, 63, 79, 77, 53, 62, 59, 69, 25, 32, 57, 26, 32, 43]
    minutes = [12, 15, 16, 19, 17, 11, 13, 10, 6, 11, 12, 15, 9, 12, 10, 12, 4, 5, 10, 4, 5, 10]
    tracks = [None, 4, 4, 6, 7, 12, 6, 6, 4, 6, 10, 6, 8, 4, 6, 6, 6, 4, 6, 6, 6, 12, None]
    stations = line(names, [0, *accumulate(lengths)], tracks)
    day = {"route": ends(stations), "end": "18:30", "stops": ["Jinan West", "Nanjing South"]}
    services = [Service(name="G", trains=20, **day), Service(name="G", trains=80, stop_share=0.25, **day)]
    scenario = generate_timetable(
        stations,
        services,
        segments=timed(stations, minutes),
        rules=Rules(
            signalling="moving", slow_speed=180, min_dwell="2min", start_supplement="1min", stop_supplement="1min"
        ),
        objective=Objective(kind="measures", cancel_penalty=1000),
    )
    blockage = SegmentBlockage(source="Taian", target="Qufu East", start="10:00", end="11:00", inside="clear")
    return scenario.with_disruptions(blockage)


@recipe
def shanghai_nanjing() -> Scenario:
    """Eleven trains behind a 65 min blockage, after the incident in Zhang et al. 2021. The timetable is generated.

    From doi:10.1360/SSI-2019-0288: distances, tracks, minimum runs, speeds, penalties, the blockage, the number of
    trains, and the braking time as the clearance. Assumed: stops, dwell, supplements and deceleration.
    As in the incident, no train is cancelled.
    """
    names = (
        "Shanghai Hongqiao, Kunshan South, Suzhou North, Wuxi East, Changzhou North, Danyang North, Zhenjiang South, "
        "Nanjing South"
    )
    stations = line(names, [0, 43, 75, 101, 158, 190, 215, 284], [None, 12, 6, 6, 6, 4, 6, None])
    services = [Service(name="G", route=ends(stations), trains=11, start="20:28", end="21:50", stop_share=0.3)]
    usual = {"slow_speed": 180, "min_dwell": "2min", "start_supplement": "1min", "stop_supplement": "1min"}
    # The timetable must suit fixed block too, with which the paper compares.
    fixed = Rules(departure_headway="4min", arrival_headway="4min", clearance="4min", **usual)
    scenario = generate_timetable(stations, services, segments=timed(stations, [10, 5, 4, 10, 5, 4, 12]), rules=fixed)
    moving = Rules(signalling="moving", clearance="167s", **usual)
    blockage = SegmentBlockage(source="Danyang North", target="Zhenjiang South", start="21:08", end="22:13")
    return replace(scenario, rules=moving, objective=Objective(kind="measures"), disruptions=(blockage,))


@recipe
def zhengzhou_wuhan() -> Scenario:
    """Wind limits the speed on the first segment, after Dai et al. 2022. The timetable is generated.

    From doi:10.1360/SSI-2021-0073: distances, tracks, minimum runs, headways, station gaps, the number of trains
    and the period of the limit. Assumed: its speed, stops and recovery time.
    """
    names = "Zhengzhou East, Xuchang East, Luohe West, Zhumadian West, Xinyang East, Xiaogan North, Wuhan"
    stations = line(names, [0, 81, 136, 201, 297, 361, 473], [5, 3, 3, 2, 3, 4, 3])
    midday = {"route": ends(stations), "start": "11:10", "end": "13:10"}
    services = [
        Service(name="G", trains=4, **midday),
        Service(name="G", trains=9, stop_share=0.4, dwell="3min", **midday),
    ]
    rules = Rules(arrive_depart_gap="3min", depart_arrive_gap="3min", early_arrival="2min", recovery_percent=8)
    scenario = generate_timetable(stations, services, segments=timed(stations, [10, 11, 10, 20, 13, 21]), rules=rules)
    limit = SpeedLimit(source="Zhengzhou East", target="Xuchang East", start="11:30", end="13:00", speed=200)
    return scenario.with_disruptions(limit)


@recipe
def shenyang_changchun() -> Scenario:
    """One train leaves 34 min late among weighted trains, after Liu et al. 2021. The timetable is generated.

    From doi:10.13195/j.kzyjc.2020.0992: stations, minimum runs, dwell, the period and the delay.
    Assumed: distances, tracks, headways, stops, weights and recovery time.
    """
    names = (
        "Shenyang North, Liuwangtun, Tieling West, Kaiyuan West, Changtu West, Siping East, Gongzhuling South, "
        "Changchun West"
    )
    stations = line(names, [0, 40, 60, 100, 125, 180, 230, 290], [None, 1, 2, 2, 2, 3, 2, None])
    evening = {"route": ends(stations), "start": "20:00", "end": "21:20"}
    services = [
        Service(name="G", trains=5, stop_share=0.2, weight=2, **evening),
        Service(name="D", trains=7, stops=["Siping East"], stop_share=0.5, dwell="3min", **evening),
    ]
    rules = Rules(min_dwell="1min", start_supplement="1min", stop_supplement="1min", recovery_percent=10)
    scenario = generate_timetable(stations, services, segments=timed(stations, [9, 4, 8, 5, 10, 9, 11]), rules=rules)
    return scenario.with_disruptions(Delay(train="G1", station="Shenyang North", amount="34min"))


def files() -> dict[str, str]:
    texts = {"other-track-unused.toml": OTHER_TRACK_UNUSED}
    for make in RECIPES:
        name = make.__name__.replace("_", "-")
        texts |= scenario_texts(make(), stem=name, timetable=f"{name}.csv")
        comment = "".join(f"# {row}\n" for row in cleandoc(make.__doc__ or "").splitlines() if row)
        texts[f"{name}.toml"] = comment + texts[f"{name}.toml"]
    return texts


if __name__ == "__main__":
    for name, text in files().items():
        write_atomically(Path(__file__).with_name(name), text)
