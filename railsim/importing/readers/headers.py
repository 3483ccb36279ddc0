"""What the usual English and Chinese column headers mean."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from railsim.errors import InputError, suggest

_WORDS = {
    "train": """train trains trainno trainnumber trainnum trainnr trainid trainname traincode trip tripid tripshortname
        headcode 车次 車次 车次号 車次號 车号 車號 列车 列車 列车号 列车车次 列車車次 列车编号 班次
        service serviceno servicenumber run runnumber number no""",
    "station": """station stations stationname stopname location locationname place timingpoint 车站 車站 站名 车站名
        車站名 车站名称 車站名稱 站点 站點 站点名称 停靠站 经停站 stationcode stationid stopid tiploc stop stops""",
    "arrival": """arrival arrivaltime arrivals arr arrtime arrive arrives arrivetime arriving scheduledarrival
        plannedarrival sta 到达 到達 到达时间 到達時間 到达时刻 到達時刻 到站 到站时间 到站時間 到时 到時 到点 到點 到
        抵達 抵達時間 图定到达 图定到点""",
    "departure": """departure departuretime departures dep deptime depart departs departtime departing dept leave leaves
        lv scheduleddeparture planneddeparture std 出发 出發 出发时间 出發時間 出发时刻 出發時刻 发车 發車 发车时间
        發車時間 发时 發時 发点 發點 开车 開車 开车时间 開車時間 开点 離站 離站時間 离站 离站时间 发 發 开 開 图定出发
        图定发点""",
    "time": "time times scheduledtime passingtime 时间 時間 时刻 時刻",
    "sequence": """sequence seq stopsequence stationsequence stopno stopnumber stationno stoporder order 站序 站次
        序号 序號 顺序 順序""",
    "km": """km kms distance dist kilometre kilometres kilometer kilometers chainage mileage mile miles milepost 里程
        公里 公里标 累计里程 累計里程 距离 距離""",
    "days": """days runningdays daysofoperation operatingdays daysrun runs runson date dates servicedate 行駛日 行驶日
        运行日 運行日 运行日期 運行日期 开行日 开行日期 開行日期 行駛日期 日期""",
    "latitude": "latitude lat stoplat 纬度 緯度",
    "longitude": "longitude lon lng long stoplon 经度 經度",
    "other": """note notes remark remarks type traintype class category operator direction route line platform duration
        journeytime traveltime dwell from to origin destination total 备注 備註 类别 类型 车型 車種 方向 历时 歷時 全程
        行車時間 运行时间 停留时间 停车时间 起点 终点 始发站 终到站 站台""",
}
# Earlier words are surer signs of their role. Those for an arrival or a departure are all equally sure.
_MEANING = {
    word: (role, rank * (role not in ("arrival", "departure")))
    for role, words in _WORDS.items()
    for rank, word in enumerate(words.split())
}
ROLES = tuple(role for role in _WORDS if role != "other")


@lru_cache(maxsize=4096)
def _word(header: str) -> str:
    """Without case, spaces, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)[(\[].*[)\]]", "", text))


def in_miles(header: str) -> bool:
    return bool(re.search(r"\b(mi|miles?|milepost)\b|英里", header.casefold().replace("_", " ")))


class Headers:
    def __init__(self, mapped: Mapping[str, str]) -> None:
        """`mapped` gives the user's own header for a role."""
        for role in mapped:
            if role not in ROLES:
                raise InputError.at("--column", f"unknown role {role!r}{suggest(role, ROLES)}")
        self.mapped = {_word(header): role for role, header in mapped.items()}

    def _meaning(self, header: str) -> tuple[str | None, int]:
        word = _word(header)
        if word in self.mapped:
            return self.mapped[word], -1
        if word in _MEANING:
            return _MEANING[word]
        # A header in two languages, such as "车次 Train".
        halves = [_MEANING.get(half) for half in re.findall(r"[a-z]+|[^a-z]+", word)]
        roles = {half and half[0] for half in halves}
        return (halves[0] or (None, 0)) if len(halves) == 2 and len(roles) == 1 else (None, 0)

    def event(self, label: str) -> str | None:
        """`arrival` or `departure`, also from the single letters of printed timetables."""
        role = {"a": "arrival", "d": "departure"}.get(label.rstrip(".")) or self.role(label)
        return role if role in ("arrival", "departure") else None

    def is_mapped(self, header: str) -> bool:
        return _word(header) in self.mapped

    def role(self, header: str) -> str | None:
        return self._meaning(header)[0]

    def columns(self, headers: list[str]) -> dict[str, list[int]]:
        """For each role, the columns with the surest header for it."""
        meanings = [self._meaning(header) for header in headers]
        surest: dict[str, int] = {}
        for role, rank in meanings:
            if role:
                surest[role] = min(rank, surest.get(role, rank))
        return {role: [i for i, found in enumerate(meanings) if found == (role, rank)] for role, rank in surest.items()}
