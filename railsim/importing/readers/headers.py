"""What the usual English and Chinese column headers mean."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from railsim.errors import InputError, suggest
from railsim.importing.options import OFF

_WORDS = {
    "train": """train trains trainno trainnumber trainnum trainnr trainid trainname traincode trip tripid tripshortname
        headcode 车次 車次 车次号 車次號 车号 車號 列车 列車 列车号 列车车次 列車車次 列车编号 班次
        service serviceno servicenumber run runnumber number no""",
    "station": """station stations stationname stopname location locationname place timingpoint 车站 車站 站名 车站名
        車站名 车站名称 車站名稱 站点 站點 站点名称 停靠站 经停站 stationcode stationid stopid tiploc stop stops""",
    "arrival": """arrival arrivaltime arrivals arr arrtime arrive arrives arrivetime arriving scheduledarrival
        plannedarrival sta 到达 到達 到达时间 到達時間 到达时刻 到達時刻 到站 到站时间 到站時間 到时 到時 到点 到點 到
        抵達 抵達時間 图定到达 图定到点 抵达 抵达时间 到站时刻 到站時刻 进站 进站时间 计划到达 计划到达时间 图定到达时间
        atime arrivalat plannedarrivaltime scheduledarrivaltime""",
    "departure": """departure departuretime departures dep deptime depart departs departtime departing dept leave leaves
        lv scheduleddeparture planneddeparture std 出发 出發 出发时间 出發時間 出发时刻 出發時刻 发车 發車 发车时间
        發車時間 发时 發時 发点 發點 开车 開車 开车时间 開車時間 开点 離站 離站時間 离站 离站时间 发 發 开 開 图定出发
        图定发点 离开 离开时间 離開 離開時間 离开时刻 离站时刻 发站 發站 发站时间 发车时刻 发出 出站 出站时间
        开车时刻 计划出发 计划出发时间 图定出发时间 dtime leavetime leavingtime
        planneddeparturetime scheduleddeparturetime""",
    "time": "time times scheduledtime passingtime 时间 時間 时刻 時刻",
    "sequence": """sequence seq stopsequence stationsequence stopno stopnumber stationno stoporder order 站序 站次
        序号 序號 顺序 順序""",
    "km": """km kms distance dist kilometre kilometres kilometer kilometers chainage mileage mile miles milepost 里程
        公里 公里标 累计里程 累計里程 距离 距離""",
    "days": """days runningdays daysofoperation operatingdays daysrun runs runson date dates servicedate 行駛日 行驶日
        运行日 運行日 运行日期 運行日期 开行日 开行日期 開行日期 行駛日期 日期""",
    "day": "journeyday dayofjourney dayoffset daycount day 第几天 第幾天 天数 天數 跨天",
    "event": "event eventtype arrdep 到发 到發",
    "unit": """unit unitno unitnumber unitid block blockid blockno diagram diagramno unitdiagram trainset vehicle
        vehicleid circuit working rotation 交路 交路号 交路名 交路名称
        车底交路 车底 車底 车底号 车组 车组号 車組 运用 運用""",
    "forms": """forms formsnext formstrain formsservice nexttrain nextworking nexttrip nextservice becomes continuesas
        后续车次 後續車次 接续车次 接續車次 折返车次 折返車次 套跑车次 下一车次""",
    "fleet": "fleet fleettype stocktype unittype",
    "latitude": "latitude lat stoplat 纬度 緯度",
    "longitude": "longitude lon lng long stoplon 经度 經度",
    "other": """note notes remark remarks type traintype class category operator direction route line platform duration
        journeytime traveltime dwell from to origin destination total 备注 備註 类别 类型 车型 車種 方向 历时 歷時 全程
        行車時間 运行时间 停留时间 停车时间 起点 终点 始发站 终到站 站台 track tracks trackno plat dwelltime stoptime
        股道 股道号 到发线 月台 停时 停站时间 停站时分 合计 总计 runningtime runtime triptime speed weight priority
        headway fare index unnamed0 权重 速度 速度等级 等级 列车等级 列车类型 优先级 运行时分 旅行时间 旅时""",
}
# Earlier words are surer signs of their role. Those for an arrival or a departure are all equally sure.
_MEANING = {
    word: (role, rank * (role not in ("arrival", "departure")))
    for role, words in _WORDS.items()
    for rank, word in enumerate(words.split())
}
IGNORE = "ignore"
STOCK = ("unit", "forms", "fleet")
"""The roles that tell of a train's rolling stock."""
ROLES = (*(role for role in _WORDS if role != "other"), IGNORE)
_UNIT = re.compile(r"(?<=..)(s|secs?|seconds|mins?|minutes|秒|分|分钟)$")
_NOT_PLANNED = re.compile(r"actual|real|estimat|expect|delay|adjust|实际|實際|实绩|预计|晚点|调整")
_OF_WHOLE_TRAIN = re.compile(r"origin|dest|first|last|始|终|終")
_STEMS = {"arrival": r"arr|ankunft|[到抵着]", "departure": r"dep|leav|abfahrt|[离離发發発开開]"}
_KM_IN_A_MILE = 1.609344


def _letters(header: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header).casefold())


@lru_cache(maxsize=4096)
def _word(header: str) -> str:
    """Without case, spaces, punctuation or a unit in brackets."""
    return _letters(re.sub(r"(?<=.)[(\[].*[)\]]", "", unicodedata.normalize("NFKC", header)))


def km_in(header: str) -> float:
    """How many km the unit in a header of distances has."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("_", " ")
    if re.search(r"\b(mi|miles?|milepost)\b|英里", text):
        return _KM_IN_A_MILE
    return 0.001 if re.search(r"\b(m|metres|meters)\b|(?<!千)米", text) else 1


def is_dwell(header: str) -> bool:
    return bool(re.search(r"dwell|停[留车站]?时|停[留車站]?時", header.casefold()))


def event_by_stem(header: str) -> str | None:
    """`arrival` or `departure`, for an unknown header with a word for just one of them in it."""
    text = header.casefold()
    found = [event for event, stem in _STEMS.items() if re.search(stem, text)]
    return found[0] if len(found) == 1 and not (_NOT_PLANNED.search(text) or _OF_WHOLE_TRAIN.search(text)) else None


class Headers:
    def __init__(self, mapped: Mapping[str, str]) -> None:
        """`mapped` gives the user's own header for a role, or `none`. That of `ignore` may list several."""
        for role in mapped:
            if role not in ROLES:
                raise InputError.at("--column", f"unknown role {role!r}{suggest(role, ROLES, listed=20)}")
        self.off = {role for role, header in mapped.items() if header.casefold() == OFF}
        self.named = [
            (header.strip(), role)
            for role, text in mapped.items()
            if role not in self.off
            for header in (text.split(",") if role == IGNORE else [text])
        ]
        self._meaning = lru_cache(maxsize=2**14)(self._meaning_of)

    def _mapped(self, header: str) -> tuple[str, int] | None:
        """The user may leave out what stands in brackets, but with it they mean that column alone."""
        for own, role in self.named:
            if _word(own) == _word(header) and (_word(own) or own == header):
                same = _letters(own) == _letters(header)
                if same or _letters(own) == _word(own):
                    return role, -2 if same else -1
        return None

    def _meaning_of(self, header: str) -> tuple[str | None, int]:
        role, rank = self._mapped(header) or self._known(header)
        if role == IGNORE or role in self.off:
            return "other", 0
        return role, rank + 1000 * (rank >= 0 and bool(_NOT_PLANNED.search(header.casefold())))

    def _known(self, header: str) -> tuple[str | None, int]:
        word = _word(header)
        if meaning := _MEANING.get(word):
            # Such as `Time (arr)`.
            event = _MEANING.get(_letters(header).removeprefix(word), ("", 0))
            return event if meaning[0] == "time" and event[0] in _STEMS else meaning
        if (meaning := _MEANING.get(_UNIT.sub("", word))) and meaning[0] in (*_STEMS, "time"):
            return meaning
        # A header in two languages, such as "车次 Train".
        halves = [_MEANING.get(half) for half in re.findall(r"[a-z]+|[^a-z]+", word)]
        roles = {half and half[0] for half in halves}
        return (halves[0] or (None, 0)) if len(halves) == 2 and len(roles) == 1 else (None, 0)

    def event(self, label: str) -> str | None:
        """`arrival` or `departure`, also from the single letters of printed timetables."""
        role = {"a": "arrival", "d": "departure"}.get(label.rstrip(".")) or self.role(label)
        return role if role in ("arrival", "departure") else None

    def is_mapped(self, header: str) -> bool:
        return self._mapped(header) is not None

    def is_off(self, header: str) -> bool:
        """Whether the user has taken its role from this column."""
        return (self._mapped(header) or self._known(header))[0] in {IGNORE, *self.off}

    def missing(self, cells: Iterable[str]) -> list[str]:
        """The headers that the user named, but that are not among these cells."""
        words = set(map(_word, cells)) if self.named else set()
        return [header for header, _ in self.named if _word(header) not in words]

    def role(self, header: str) -> str | None:
        """Fleet is a station too, so that word counts only in `columns`, where no header is a station's name."""
        role = self._meaning(header)[0]
        return None if role == "fleet" == _word(header) and not self.is_mapped(header) else role

    def columns(self, headers: list[str]) -> dict[str, list[int]]:
        """For each role, the columns with the surest header for it."""
        meanings = [self._meaning(header) for header in headers]
        surest: dict[str, int] = {}
        for role, rank in meanings:
            if role:
                surest[role] = min(rank, surest.get(role, rank))
        return {role: [i for i, found in enumerate(meanings) if found == (role, rank)] for role, rank in surest.items()}
