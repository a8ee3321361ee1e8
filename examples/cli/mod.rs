//! The command line of an example that takes no input.
#![allow(dead_code, reason = "an example uses one of these")]

/// Returns whether `name` was given. It answers `--help` with `about`, and refuses anything else.
pub fn flag(name: &str, about: &str) -> bool {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    if arguments.iter().any(|argument| argument == "--help" || argument == "-h") {
        println!("{about}");
        std::process::exit(0);
    }
    if let Some(unknown) = arguments.iter().find(|&argument| argument != name || name.is_empty()) {
        eprintln!("error: unknown argument {unknown:?}\n{about}");
        std::process::exit(2);
    }
    !arguments.is_empty()
}

/// The same for an example with no flag.
pub fn no_arguments(about: &str) {
    flag("", &format!("{about} It takes no arguments."));
}
