"""Loads plugins, and finds strategies by name."""

from __future__ import annotations

import logging
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from hashlib import sha256
from importlib.machinery import SourceFileLoader
from importlib.metadata import EntryPoint, entry_points
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from railsim.errors import InputError, suggest
from railsim.model.refusals import expect
from railsim.strategy import freshness, hooks
from railsim.strategy.interface import Strategy
from railsim.strategy.parameters import configured

log = logging.getLogger("railsim")


def brief(error: BaseException) -> str:
    """An exception in one line, with the place that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not Path(frame.filename).is_relative_to(Path(__file__).parents[1])]
    where = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{'' if isinstance(error, SyntaxError) else where}"


def load_file(path: Path) -> ModuleType:
    """A plugin file as a module, named after its contents so that an edited file is loaded anew."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    name = f"{freshness.PLUGIN_PREFIX}{sha256(source).hexdigest()[:16]}"
    freshness.make_ready(path.resolve().parent)
    if name not in sys.modules:
        spec = spec_from_loader(name, SourceFileLoader(name, str(path.resolve())))
        assert spec is not None
        module = sys.modules[name] = module_from_spec(spec)
        try:
            with freshness.watching():
                exec(compile(source, str(path.resolve()), "exec", dont_inherit=True), module.__dict__)
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise InputError.at(path, "cannot be loaded", brief(error)) from None
    return sys.modules[name]


def _is_strategy(candidate: object) -> bool:
    return isinstance(getattr(candidate, "name", None), str) and callable(getattr(candidate, "solve", None))


class Registry:
    """The installed plugins, and those given: files, objects with hooks, or strategies themselves.

    A bundled plugin is loaded only when its strategy is asked for. Any other may have observers, and is loaded at once.
    """

    def __init__(self, plugins: Iterable[object] = ()) -> None:
        self._manager = pluggy.PluginManager("railsim")
        self._manager.add_hookspecs(hooks)
        self._loaded: dict[str, Any] = {}
        self._watchers: dict[str, list[Callable[..., None]]] = {}
        self.files: list[Path] = []
        self.from_objects: set[str] = set()
        self.broken: dict[str, str] = {}
        """Installed plugins that could not be loaded, and why."""
        points = entry_points(group="railsim")
        self._waiting = {point.name: point for point in points if point.value.startswith("railsim_strategies")}
        """The bundled plugins that have not been loaded, by the name of a strategy."""
        for point in [point for point in points if point not in self._waiting.values()]:
            self._load(point)
        if isinstance(plugins, str | os.PathLike) or not isinstance(plugins, Iterable):
            plugins = [] if plugins is None else [plugins]
        for plugin in plugins:
            if isinstance(plugin, str | os.PathLike):
                self.files.append(Path(plugin).resolve())
                self._register(load_file(Path(plugin)), str(plugin))
            else:
                known = self._loaded.keys() | self._waiting.keys()
                self._register(plugin, getattr(plugin, "__name__", type(plugin).__name__))
                self.from_objects |= self._loaded.keys() - known

    @property
    def strategies(self) -> dict[str, Any]:
        """All of them, by name."""
        while self._waiting:
            self._load(self._waiting.pop(next(iter(self._waiting))))
        return self._loaded

    def _named(self, name: str) -> Any:
        """The strategy of that name, or None."""
        if name in self._waiting:
            self._load(self._waiting.pop(name))
        return self._loaded.get(name)

    def _load(self, point: EntryPoint) -> None:
        self._waiting = {name: other for name, other in self._waiting.items() if other.value != point.value}
        try:
            self._register(point.load(), point.name)
        except (Exception, SystemExit) as error:
            self.broken[point.name] = str(error) if isinstance(error, InputError) else brief(error)
            log.warning("The installed plugin %r is left out: %s", point.name, self.broken[point.name])

    def _register(self, plugin: Any, origin: str) -> None:
        if self._manager.is_registered(plugin):
            return
        try:
            self._manager.register(plugin, f"{origin} {id(plugin)}")
            self._manager.check_pending()
            offered = self._offered(plugin)
            self._check(plugin, offered)
        except Exception as error:
            if self._manager.is_registered(plugin):
                self._manager.unregister(plugin)
            known = isinstance(error, InputError | pluggy.PluginValidationError)
            raise InputError.at(origin, " ".join(str(error).split()) if known else brief(error)) from None
        self._loaded |= {strategy.name: strategy for strategy in offered}

    def _offered(self, plugin: Any) -> list[Any]:
        own = [impl for impl in self._manager.hook.railsim_strategies.get_hookimpls() if impl.plugin is plugin]
        lists: list[Any] = [impl.function() or () for impl in own]
        return [strategy for offered in lists for strategy in offered] + [plugin] * _is_strategy(plugin)

    def _check(self, plugin: Any, offered: list[Any]) -> None:
        if not offered and not self._manager.get_hookcallers(plugin):
            raise InputError("has no hook; mark a function `railsim_strategies` with @railsim.hookimpl")
        for strategy in offered:
            if not _is_strategy(strategy):
                raise InputError(f"{strategy!r} is no strategy: it needs a `name` and a method `solve`")
            if (known := self._named(strategy.name)) is not None and known is not strategy:
                raise InputError(f"the name {strategy.name!r} is already taken by another strategy")

    def create(self, strategy: object, parameters: Mapping[str, Any]) -> Strategy:
        """A strategy given by name, class or instance, with its parameters set and checked."""
        expect("parameters", parameters, Mapping)
        return configured(self.find(strategy), parameters)

    def find(self, strategy: object) -> Any:
        if isinstance(strategy, str):
            if self._named(strategy) is None and strategy not in self.strategies:
                lost = "".join(f" (the plugin {name!r} is left out: {why})" for name, why in self.broken.items())
                raise InputError(f"unknown strategy {strategy!r}{suggest(strategy, self.strategies, listed=30)}{lost}")
            strategy = self._loaded[strategy]
        if not _is_strategy(strategy):
            raise InputError(f"{strategy!r} is no strategy: it needs a `name` and a method `solve`")
        return strategy

    def watch(self, hook: str, watcher: Callable[..., None]) -> None:
        """Add an observer of railsim's own. Unlike a plugin's, it ends the run if it raises."""
        self._watchers.setdefault(hook, []).append(watcher)

    def observes(self, hook: str) -> bool:
        return hook in self._watchers or bool(getattr(self._manager.hook, hook).get_hookimpls())

    def notify(self, hook: str, **arguments: object) -> None:
        """Call the observers. One that raises is dropped, so that it stops neither the run nor the others."""
        for impl in getattr(self._manager.hook, hook).get_hookimpls():
            try:
                impl.function(*(arguments[name] for name in impl.argnames))
            except Exception as error:
                log.warning("An observer failed in %s and is dropped: %s", hook, brief(error))
                self._manager.unregister(impl.plugin)
        for watcher in self._watchers.get(hook, ()):
            watcher(**arguments)
