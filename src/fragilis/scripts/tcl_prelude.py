"""The Tcl that runs before a user's script, and routes its commands, files and variables through Fragilis."""

PRELUDE = r"""
namespace eval ::fragilis {
    # Ask Python for a service. It answers with an outcome (ok, error or over) and a result.
    proc call {args} {
        lassign [::fragilis::python {*}$args] outcome result
        # Cancelling ends the script even from inside its own `catch`.
        if {$outcome eq "over"} {interp cancel -unwind}
        return -code [expr {$outcome eq "ok" ? "ok" : "error"}] $result
    }

    # The file and line of the innermost command that stands in a file. This prelude stands in none.
    proc place {} {
        for {set level [expr {[info frame] - 1}]} {$level > 0} {incr level -1} {
            set frame [info frame $level]
            if {[dict exists $frame file]} {return [list [dict get $frame file] [dict get $frame line]]}
        }
    }

    # A section or a pattern may end in a block of commands, which runs in the caller's scope.
    proc block {name args} {
        set kind [lindex $args 0]
        set last [lindex $args end]
        set ends_in_text [expr {![string is double -strict $last]}]
        if {$name eq "section"} {
            set has_block [expr {[regexp -nocase {fiber} $kind] && $ends_in_text}]
        } elseif {$kind eq "Plain"} {
            set has_block [expr {[llength $args] > 3 && $ends_in_text}]
        } else {
            set has_block [expr {[string match Multi* $kind] && [llength $args] > 2}]
        }
        if {$has_block} {set args [lrange $args 0 end-1]}
        call ops $name {*}$args
        if {$has_block} {uplevel 1 $last}
    }

    # A parameter replaces what the script sets, until the script first uses it.
    # `reached` lists the parameters that the script has set or used.
    proc watch_parameter {name value} {
        namespace eval ::[namespace qualifiers $name] {}
        uplevel #0 [list set $name $value]  ;# for a script that expects its caller to set it
        uplevel #0 [list trace add variable $name write [list ::fragilis::on_parameter_set $name $value]]
        uplevel #0 [list trace add variable $name read [list ::fragilis::on_parameter_used $name $value]]
    }
    proc on_parameter_set {name value args} {
        set ::fragilis::reached($name) 1
        uplevel #0 [list set $name $value]
    }
    proc on_parameter_used {name value args} {
        set ::fragilis::reached($name) 1
        uplevel #0 [list trace remove variable $name write [list ::fragilis::on_parameter_set $name $value]]
    }

    # `first_values` has the value of each top-level variable when it is first used.
    variable first_values {} used {}
    proc after_set {command code result operation} {
        set name [lindex $command 1]
        set assigns_at_top_level [expr {[info level] == 1 && [llength $command] == 3}]
        if {$assigns_at_top_level && ![dict exists $::fragilis::used $name]} {
            if {![dict exists $::fragilis::first_values $name]} {
                uplevel #0 [list trace add variable $name read [list ::fragilis::on_variable_used $name]]
            }
            dict set ::fragilis::first_values $name $result
        }
    }
    proc on_variable_used {name args} {dict set ::fragilis::used $name 1}

    # Tcl's own commands step aside. `load` is an OpenSees command, and the others are defined again below.
    foreach name {source open cd glob file exec load} {rename ::$name ::fragilis::tcl_$name}
}

# The commands that take paths. Each passes them through the sandbox first.
proc source {args} {
    uplevel 1 [list ::fragilis::tcl_source {*}[lrange $args 0 end-1] [::fragilis::call source [lindex $args end]]]
}
proc open {name {access r} args} {::fragilis::tcl_open [::fragilis::call open $name $access] $access {*}$args}
proc cd {{name ~}} {::fragilis::tcl_cd [::fragilis::call cd $name]}
proc glob {args} {::fragilis::call glob {*}$args}
proc exec {args} {::fragilis::tcl_exec {*}[::fragilis::call exec {*}$args]}
proc file {action args} {
    set action [::tcl::prefix match -message subcommand $::fragilis::file_actions $action]
    if {$action in {channels dirname extension join nativename normalize pathtype rootname separator split system tail
                    tempdir tempfile tildeexpand home volumes}} {
        return [uplevel 1 [list ::fragilis::tcl_file $action {*}$args]]
    }
    if {$action in {stat lstat}} {  ;# they fill an array of the caller's
        uplevel 1 [list array set [lindex $args 1] [::fragilis::call file $action [lindex $args 0]]]
        return
    }
    ::fragilis::call file $action {*}$args
}
set ::fragilis::file_actions [dict keys [namespace ensemble configure ::fragilis::tcl_file -map]]

# A variable of the environment is noted if a file of the user's asks for it.
proc ::fragilis::on_environment_read {array name operation} {
    if {$name ne ""} {::fragilis::call variable $name}
}
trace add variable ::env read ::fragilis::on_environment_read

proc exit {args} {::fragilis::call exit}
interp alias {} quit {} exit
interp alias {} pset {} set
"""
