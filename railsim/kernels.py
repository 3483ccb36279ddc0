"""The compiled building blocks of `Problem`, for strategies whose inner loops are compiled too."""

from railsim.model.form import CALL, HALTED, NONE, RELEASE, UNLIMITED, WITHDRAW, Array, Table, record, records, table
from railsim.model.routes import unit_order
from railsim.problem.costs import charged, scaled_train_cost, train_cost
from railsim.problem.dispatch.board import (
    Board,
    board_cost,
    board_plan,
    can_move,
    earliest_time,
    has_arrived,
    move_end,
    ready_time,
    restore_board,
)
from railsim.problem.dispatch.loop import EITHER, PASS, STOP, finish_board, first_ready_guide, natural_move, withdraw
from railsim.problem.dispatch.safety import is_safe, move
from railsim.problem.dispatch.turns import Turns, let_go, let_wait, make_turns, next_turn, start_turns
from railsim.problem.instance import BREACH, NEVER, Instance
from railsim.problem.jit import kernel
from railsim.problem.rules import (
    between_trains,
    clear_of_gap,
    entry_headway,
    exit_headway,
    open_from,
    queue_of,
    step_end,
    step_end_by,
)
from railsim.problem.timeline.builder import Builder, build_order
from railsim.problem.timeline.edits import Snapshot, commit, load_snapshot, make_snapshot, save_snapshot, undo
from railsim.problem.timeline.links import last_call, rewire
from railsim.problem.timeline.lists import hold_node
from railsim.problem.timeline.loading import timeline_plan
from railsim.problem.timeline.path import Squeeze, Terms, put_back, squeeze_in
from railsim.problem.timeline.records import SHIFT, Timeline
from railsim.problem.timeline.retime import retime, shorten_spans
from railsim.problem.timeline.trips import can_cancel, is_whole, next_event, take_out
from railsim.problem.timeline.waking import wake_around

__all__ = [
    "BREACH",
    "CALL",
    "EITHER",
    "HALTED",
    "NEVER",
    "NONE",
    "PASS",
    "RELEASE",
    "SHIFT",
    "STOP",
    "UNLIMITED",
    "WITHDRAW",
    "Array",
    "Board",
    "Builder",
    "Instance",
    "Snapshot",
    "Squeeze",
    "Table",
    "Terms",
    "Timeline",
    "Turns",
    "between_trains",
    "board_cost",
    "board_plan",
    "build_order",
    "can_cancel",
    "can_move",
    "charged",
    "clear_of_gap",
    "commit",
    "earliest_time",
    "entry_headway",
    "exit_headway",
    "finish_board",
    "first_ready_guide",
    "has_arrived",
    "hold_node",
    "is_safe",
    "is_whole",
    "kernel",
    "last_call",
    "let_go",
    "let_wait",
    "load_snapshot",
    "make_snapshot",
    "make_turns",
    "move",
    "move_end",
    "natural_move",
    "next_event",
    "next_turn",
    "open_from",
    "put_back",
    "queue_of",
    "ready_time",
    "record",
    "records",
    "restore_board",
    "retime",
    "rewire",
    "save_snapshot",
    "scaled_train_cost",
    "shorten_spans",
    "squeeze_in",
    "start_turns",
    "step_end",
    "step_end_by",
    "table",
    "take_out",
    "timeline_plan",
    "train_cost",
    "undo",
    "unit_order",
    "wake_around",
    "withdraw",
]
