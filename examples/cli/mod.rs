//! The command line of an example.
#![allow(dead_code, reason = "an example uses one of these")]

/// Answers `--help` with `about`, and exits.
pub fn help(about: &str) {
    if std::env::args_os().skip(1).any(|argument| argument == "--help" || argument == "-h") {
        println!("{about}");
        std::process::exit(0);
    }
}

/// Returns whether `name` was given. It answers `--help`, and refuses anything else.
pub fn flag(name: &str, about: &str) -> bool {
    help(about);
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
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
