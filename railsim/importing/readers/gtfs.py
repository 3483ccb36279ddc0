"""One day's trains from a GTFS feed."""

from collections import Counter

from railsim.errors import InputError
from railsim.importing.ledger import Ledger
from railsim.importing.options import Options
from railsim.importing.readers import gtfs_trips
from railsim.importing.readers.gtfs_calls import read_calls
from railsim.importing.readers.gtfs_feed import Feed
from railsim.importing.readers.gtfs_frequencies import read_bands, with_repeats
from railsim.importing.readers.gtfs_links import read_links
from railsim.importing.source import Source, Trip
from railsim.model.validation import MAX_TRAINS


def read_gtfs(feed: Feed, options: Options, ledger: Ledger) -> Source:
    column = gtfs_trips.naming_column(options)
    trips = gtfs_trips.read_trips(feed, column, ledger)
    listed = set(trips.trip_id.tolist())
    trips, calendar = gtfs_trips.of_chosen_routes(feed, trips, options, ledger)
    bands = read_bands(feed, trips.trip_id, listed, ledger)
    repeats = {trip: sum(len(band.starts) for band in own) for trip, own in bands.items()}

    per_service = Counter(trips.service_id[~trips.trip_id.isin(repeats)].tolist())
    for trip, service in trips.loc[trips.trip_id.isin(repeats), ["trip_id", "service_id"]].to_numpy().tolist():
        per_service[service] += repeats[trip]
    date = calendar.choose(per_service, options.date, ledger)
    if (total := sum(n for service, n in per_service.items() if calendar.runs(service, date))) > MAX_TRAINS:
        cause = f"has {total:,} trains on {date}, past the limit of {MAX_TRAINS:,} trains a day; choose with --route"
        raise InputError.at(feed.path, cause)
    trips = gtfs_trips.of_date(trips, calendar, date, ledger)

    ids, names = trips.trip_id.tolist(), gtfs_trips.train_names(trips, column, ledger)
    visits, places = read_calls(feed, {trip: repeats.get(trip, 1) for trip in ids}, listed, ledger)
    runs = [Trip(name, visits[trip], route=route) for trip, name, route in zip(ids, names, trips.route_id, strict=True)]
    templates = {run: bands[trip] for trip, run in zip(ids, runs, strict=True) if trip in bands}
    urban = set(trips.route_id[trips.kind.isin(gtfs_trips.URBAN)])
    source = Source(with_repeats(runs, templates, ledger), clock_wraps=False, positions=places, urban_routes=urban)
    if options.links == "none":
        feed.only_looked_at("trips", {"block_id"} - {column})
        feed.missed["trips", "block_id"] = feed.unread["transfers"] = "is turned off by --links"
    else:
        read_links(feed, trips, runs, listed, source)
    feed.account()
    return source
