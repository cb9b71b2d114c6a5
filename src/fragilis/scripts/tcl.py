"""Running a user's Tcl script in Python's own Tcl interpreter, with OpenSeesPy behind its commands."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fragilis.inputs.errors import InputError, suggestion
from fragilis.runtime.workers import clear_output, solver_output
from fragilis.scripts.session import Session, TakenOver
from fragilis.scripts.tcl_forms import Translator, typed
from fragilis.solver.library import command_names, opensees
from fragilis.structures.user import UserModel

_SCREEN = ("print", "prp", "vup", "vpn", "vrp", "viewWindow", "plane", "port", "projection", "fill", "display", "play")
_PRELUDE = r"""
namespace eval ::fragilis {
    proc call {args} {
        lassign [::fragilis::python {*}$args] outcome result
        if {$outcome eq "over"} {interp cancel -unwind}
        return -code [expr {$outcome eq "ok" ? "ok" : "error"}] $result
    }
    # A section or a pattern may end in a block of commands, which runs in the caller's scope.
    proc block {name args} {
        set last [lindex $args end]
        set kind [lindex $args 0]
        if {$name eq "section"} {
            set has [expr {[regexp -nocase {fiber} $kind] && ![string is double -strict $last]}]
        } else {
            set has [expr {$kind eq "Plain" ? [llength $args] > 3 && ![string is double -strict $last]
                : [string match Multi* $kind] && [llength $args] > 2}]
        }
        call ops $name {*}[lrange $args 0 end-$has]
        if {$has} {uplevel 1 $last}
    }
    # A parameter replaces what the script sets, until the script first uses it.
    proc give {name value args} {
        set ::fragilis::reached($name) 1
        uplevel #0 [list set $name $value]
    }
    proc release {name value args} {
        set ::fragilis::reached($name) 1
        uplevel #0 [list trace remove variable $name write [list ::fragilis::give $name $value]]
    }
    proc watch {name value} {
        namespace eval ::[namespace qualifiers $name] {}
        uplevel #0 [list set $name $value]  ;# for a script that expects its caller to set it
        uplevel #0 [list trace add variable $name write [list ::fragilis::give $name $value]]
        uplevel #0 [list trace add variable $name read [list ::fragilis::release $name $value]]
    }
    # The value that each top-level variable has when it is first used.
    proc first {command code result operation} {
        set name [lindex $command 1]
        if {[info level] == 1 && [llength $command] == 3 && ![dict exists $::fragilis::used $name]} {
            if {![dict exists $::fragilis::firsts $name]} {
                uplevel #0 [list trace add variable $name read [list ::fragilis::use $name]]
            }
            dict set ::fragilis::firsts $name $result
        }
    }
    proc use {name args} {dict set ::fragilis::used $name 1}
    variable firsts {} used {}
    foreach name {source open cd glob file exec load} {rename ::$name ::fragilis::tcl_$name}
}
proc source {args} {
    uplevel 1 [list ::fragilis::tcl_source {*}[lrange $args 0 end-1] [::fragilis::call read [lindex $args end]]]
}
proc open {name {access r} args} {
    set use [expr {[regexp {^r\+?b?$|RDONLY} $access] ? "read" : "write"}]
    ::fragilis::tcl_open [::fragilis::call $use $name] $access {*}$args
}
proc cd {name} {::fragilis::tcl_cd [::fragilis::call enter $name]}
proc glob {args} {::fragilis::tcl_glob {*}[lmap word $args {::fragilis::call inside $word}]}
proc file {action args} {
    set use [expr {$action in {mkdir delete} ? "write" : "inside"}]
    if {$action in {copy rename}} {
        lset args end-1 [::fragilis::call [expr {$action eq "copy" ? "read" : "write"}] [lindex $args end-1]]
        lset args end [::fragilis::call write [lindex $args end]]
    }
    uplevel 1 [list ::fragilis::tcl_file $action \
        {*}[lmap word $args {expr {[string match -* $word] ? "$word" : [::fragilis::call $use $word]}}]]
}
proc exec {args} {
    ::fragilis::tcl_exec {*}[lmap word $args {::fragilis::call inside $word}]
}
proc exit {args} {::fragilis::call exit}
interp alias {} quit {} exit
interp alias {} pset {} set
"""


def _interpreter() -> Any:
    try:
        import tkinter

        return tkinter.Tcl()
    except Exception as error:  # no module, no library, or no init.tcl
        raise InputError(
            f"a Tcl model needs Python's own Tcl, which does not load ({error}). Install it: `sudo apt install "
            "python3-tk` on Debian or Ubuntu, `sudo dnf install python3-tkinter` on Fedora, `brew install python-tk` "
            "on macOS, or on Windows tick 'tcl/tk and IDLE' under Modify in Python's installer"
        ) from None


class _Bridge:
    """What Tcl asks of Python. No exception may cross, so each answer is an outcome and a result."""

    def __init__(self, session: Session, tcl: Any) -> None:
        sandbox, translator = session.sandbox, Translator(session, tcl.splitlist)
        self.ended, self.sandbox = False, sandbox
        self._services: dict[str, Callable[..., Any]] = {
            "ops": lambda name, *words: translator.run(name, words),
            "read": lambda name: sandbox.readable(name).as_posix(),
            "write": lambda name: sandbox.writable(name).as_posix(),
            "inside": sandbox.inside,
            "enter": self._enter,
            "exit": self._exit,
        }

    def _enter(self, name: str) -> str:
        path = self.sandbox.readable(self.sandbox.entered(name))
        self.sandbox.mirror(path, 2)
        return path.as_posix()

    def _exit(self) -> None:
        raise TakenOver

    def __call__(self, service: str, *words: str) -> tuple[str, Any]:
        try:
            result = self._services[service](*words)
        except TakenOver:
            self.ended = True
            return "over", ""
        except opensees().OpenSeesError:
            return "error", f"OpenSees refuses `{' '.join(words)[:120]}`: {solver_output()[-300:]}"
        except InputError as error:
            return "error", str(error)
        except Exception as error:
            return "error", f"`{' '.join(words)[:120]}` cannot be read ({error}); check its arguments"
        return "ok", "" if result is None else tuple(result) if isinstance(result, list) else result


def _as_tcl(value: Any) -> Any:
    return tuple(map(_as_tcl, value)) if isinstance(value, list) else int(value) if isinstance(value, bool) else value


def run_tcl(model: UserModel, session: Session) -> None:
    """Run the script until the session takes over, or to its end."""
    interpreter = _interpreter()
    tcl, sandbox = interpreter.tk, session.sandbox
    bridge = _Bridge(session, tcl)
    tcl.createcommand("::fragilis::python", bridge)
    tcl.eval(_PRELUDE)
    for name in command_names():
        target = ("::fragilis::block",) if name in ("section", "pattern") else ("::fragilis::call", "ops")
        tcl.call("interp", "alias", "", name, "", *target, name)
    for name in _SCREEN:
        tcl.call("proc", name, "args", "")
    for name, given in (("argc", 0), ("argv", ""), ("argv0", (sandbox.folder / model.file).as_posix())):
        tcl.call("set", name, given)
    for name, value in model.parameters.items():
        tcl.call("::fragilis::watch", name, _as_tcl(value))
    if sandbox.discovering:
        tcl.eval("trace add execution set leave ::fragilis::first")
    try:
        tcl.call("cd", sandbox.folder.as_posix())
        clear_output()
        tcl.call("source", model.file)
    except Exception as error:
        if not bridge.ended and not session.forgives(message := _explained(str(error), tcl, model, session)):
            raise InputError(message) from None
    finally:
        with suppress(Exception):
            tcl.eval("foreach name [chan names file*] {close $name}")
    pairs = [str(word) for word in tcl.splitlist(tcl.eval("set ::fragilis::firsts"))]
    values = {name: typed(value) for name, value in zip(pairs[::2], pairs[1::2], strict=True)}
    session.variables.update({name: float(value) for name, value in values.items() if not isinstance(value, str)})
    tcl.deletecommand("::fragilis::python")
    reached = {str(name) for name in tcl.splitlist(tcl.eval("array names ::fragilis::reached"))}
    if unused := [name for name in model.parameters if name not in reached]:
        raise InputError(
            f"parameters.{unused[0]} is no top-level variable of {model.file} (one in a namespace is written "
            f'"space::name"); {suggestion(unused[0], values)}'
        )


def _explained(message: str, tcl: Any, model: UserModel, session: Session) -> str:
    trace = str(tcl.globalgetvar("errorInfo"))
    files = re.findall(r'\(file "(.*?)" line (\d+)\)', trace)
    place = f"{Path(files[0][0]).name}, line {files[0][1]}" if files else model.file
    procedures = re.findall(r'\(procedure "(?!::fragilis|(?:source|open|cd|file|glob)")(.*?)" line (\d+)\)', trace)
    if procedures and trace.index(f'(procedure "{procedures[0][0]}"') < trace.find('(file "'):
        place += f", in line {procedures[0][1]} of {procedures[0][0]}"
    if "no such file or directory" in message:
        message += "; check the path, or if a variable holds it, set that under [parameters]"
    return f"{place}: {message.replace(session.sandbox.folder.as_posix() + '/', '')}"
