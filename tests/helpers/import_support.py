"""Small sources for the import's tests, and what every import must satisfy."""

import zipfile

import railsim
from railsim.model.units import format_clock


def imported(path, **options):
    result = railsim.import_timetable(path, **options)
    assert railsim.check(result.scenario).violations == ()
    return result


def table(tmp_path, text, **options):
    path = tmp_path / "source.csv"
    path.write_text(text, "utf-8")
    return imported(path, **options)


def calls_csv(**trains):
    """Each train is written as `A 8:00, B 8:10 8:12, C 8:20`."""
    rows = ["train,station,arrival,departure"]
    for name, calls in trains.items():
        for call in calls.split(", "):
            station, *times = call.split()
            rows.append(f"{name},{station},{times[0]},{times[-1]}")
    return "\n".join(rows) + "\n"


def run_of(result, train):
    """A train in the same notation, with its passes in brackets."""
    calls, words = result.scenario.train_named[train].calls, []
    for call in calls:
        times = dict.fromkeys(format_clock(t, short=True) for t in (call.arrival, call.departure) if t is not None)
        text = " ".join([call.station, *times])
        words.append(text if call.stops else f"({text})")
    return ", ".join(words)


def way_of(result, train):
    return "".join(call.station for call in result.scenario.train_named[train].calls)


def segments_of(result):
    return {"".join(sorted(ends)) for ends in result.scenario.segment_between}


def assumed(result):
    return "\n".join(result.to_dict()["assumptions"])


FEED = {
    "agency": "agency_id,agency_name\nR,Valley Rail\nS,Shore Rail\n",
    "routes": "route_id,agency_id,route_short_name,route_long_name,route_type\n"
    "main,R,M,Main Line,2\nshore,S,,Shore Line,109\nbus,R,B,Shuttle,3\nrelief,R,RR,Replacement,714\n",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,parent_station\n"
    "a,A,50.0,8,\na1,A platform 1,50.0,8,a\na2,A platform 2,50.0,8,a\n"
    "b,B,50.1,8,\nc,C,50.2,8,\nc2,C,50.2001,8,\nd,D,50.1,8.2,\nz,Bus stop,50.5,8.5,\n",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20240101,20240112\n",
    "calendar_dates": "service_id,date,exception_type\nweek,20240101,2\nfair,20240110,1\nfair,20240120,1\n",
    "trips": "route_id,service_id,trip_id,trip_short_name\n"
    "main,week,t1,001\nmain,week,t2,002\nshore,week,t3,\nmain,fair,t4,004\nbus,week,t5,\nrelief,week,t6,\n",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "t1,8:20:00,8:20:00,c,100\nt1,8:00:00,8:00:00,a1,5\nt1,,,b,20\n"
    "t2,23:50:00,23:50:00,c2,1\nt2,24:10:00,24:10:00,a2,2\n"
    "t3,09:00:00,09:00:00,a1,1\nt3,09:10:00,09:11:00,b,2\nt3,09:25:00,09:25:00,d,3\n"
    "t4,12:00:00,12:00:00,a1,1\nt4,12:10:00,12:10:00,b,2\n"
    "t5,08:00:00,08:00:00,a1,1\nt5,08:30:00,08:30:00,z,2\nt6,08:00:00,08:00:00,a1,1\nt6,08:30:00,08:30:00,z,2\n",
}


def feed(tmp_path, *, inside="", change=str.encode, **tables):
    """A zipped feed. A table given as None is left out."""
    path = tmp_path / "feed.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (FEED | tables).items():
            if text is not None:
                archive.writestr(f"{inside}{name}.txt", change(text))
    return path
