//! Recognises logs, and the lines that go on with an entry of one, as those of a stack trace do.

/// How many of a file's first lines show whether it is a log.
const LINES_SEEN: usize = 200;

const LEVELS: [&[u8]; 8] =
    [b"TRACE", b"DEBUG", b"INFO", b"WARN", b"ERROR", b"FATAL", b"SEVERE", b"CRITICAL"];

/// Whether `text` starts like `shape`, in which `0` stands for any digit.
fn starts_like(text: &[u8], shape: &[u8]) -> bool {
    let fits = |(own, due): (&u8, &u8)| own == due || *due == b'0' && own.is_ascii_digit();
    text.len() >= shape.len() && text.iter().zip(shape).all(fits)
}

/// Whether the line starts with a date or a level, or has a time near its start.
fn starts_entry(line: &[u8]) -> bool {
    let line = line.strip_prefix(b"[").unwrap_or(line);
    [b"0000-00-00", b"0000/00/00"].iter().any(|date| starts_like(line, *date))
        || LEVELS.iter().any(|level| line.starts_with(level))
        || line.windows(8).take(40).any(|text| starts_like(text, b"00:00:00"))
}

/// The line without the `web_1  | ` that Docker Compose puts in front.
fn without_service(line: &[u8]) -> &[u8] {
    let name = line.iter().take_while(|byte| byte.is_ascii_graphic()).count();
    line[name..].trim_ascii_start().strip_prefix(b"| ").unwrap_or(line)
}

/// Whether the line can hardly be anything but a part of a stack trace of Java, JavaScript, .NET,
/// Python, Go, PHP or Ruby.
fn is_in_stack_trace(line: &[u8]) -> bool {
    let line = without_service(line);
    match line.first() {
        Some(b'#') => line.starts_with(b"#0 /") || line.trim_ascii_end().ends_with(b" {main}"),
        Some(b'/') => memchr::memmem::find(line, b".rb:")
            .is_some_and(|at| line[at..].windows(4).any(|text| text == b":in ")),
        Some(b' ' | b'\t') => line.trim_ascii().strip_prefix(b"at ").is_some_and(|frame| {
            let call = frame.split(|&byte| byte == b'(').next().unwrap_or_default();
            frame.ends_with(b")") && call.contains(&b'.') && !call.trim_ascii().contains(&b' ')
        }),
        Some(b'T') => line.starts_with(b"Traceback (most recent call last):"),
        Some(b'g') => line.starts_with(b"goroutine ") && line.trim_ascii_end().ends_with(b"]:"),
        _ => false,
    }
}

/// Whether a line of a log belongs to the entry before it.
pub(crate) fn continues_entry(line: &[u8]) -> bool {
    let is_indented = matches!(line, [b'\t', ..] | [b' ', b' ', ..]);
    is_indented && !line.trim_ascii().is_empty() && !starts_entry(line.trim_ascii_start())
        || line.starts_with(b"Caused by: ")
        || is_in_stack_trace(line)
}

/// Whether many of the first lines that are not indented start an entry, or one is in a stack trace.
pub(super) fn is_log(text: &[u8], terminator: u8) -> bool {
    let mut lines =
        text[..text.len().min(64 << 10)].split(|&byte| byte == terminator).take(LINES_SEEN);
    let outer = lines.clone().filter(|line| line.first().is_some_and(u8::is_ascii_graphic));
    let (entries, all) = outer
        .fold((0, 0), |(entries, all), line| (entries + usize::from(starts_entry(line)), all + 1));
    entries > 0 && 4 * entries >= all || lines.any(is_in_stack_trace)
}
