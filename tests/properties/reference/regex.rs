//! Regular expressions, by backtracking: characters, `.`, classes of one range such as `[a-c]`, a
//! greedy `*`, `+` or `?` after any of those, and one group.

/// Whether the pattern matches the whole text.
pub fn matches(text: &str, pattern: &str) -> bool {
    let (text, pattern) = (Vec::from_iter(text.chars()), Vec::from_iter(pattern.chars()));
    walk(&pattern, &text, 0, true).is_some()
}

/// The group of the leftmost match.
pub fn extract(text: &str, pattern: &str) -> Option<String> {
    let (text, pattern) = (Vec::from_iter(text.chars()), Vec::from_iter(pattern.chars()));
    let [start, end] = (0..=text.len()).find_map(|at| walk(&pattern, &text, at, false))?;
    Some(text[start..end].iter().collect())
}

/// Where the group starts and ends, if the pattern matches from `at`.
fn walk(pattern: &[char], text: &[char], at: usize, is_whole: bool) -> Option<[usize; 2]> {
    let (class, rest) = match pattern {
        [] => return (!is_whole || at == text.len()).then_some([0, 0]),
        ['(', rest @ ..] => return walk(rest, text, at, is_whole).map(|[_, end]| [at, end]),
        [')', rest @ ..] => return walk(rest, text, at, is_whole).map(|_| [0, at]),
        ['[', low, '-', high, ']', rest @ ..] => (*low..=*high, rest),
        ['.', rest @ ..] => (char::MIN..=char::MAX, rest),
        [letter, rest @ ..] => (*letter..=*letter, rest),
    };
    let (least, most, rest) = match rest {
        ['*', rest @ ..] => (0, usize::MAX, rest),
        ['+', rest @ ..] => (1, usize::MAX, rest),
        ['?', rest @ ..] => (0, 1, rest),
        _ => (1, 1, rest),
    };
    let run = text[at..].iter().take(most).take_while(|letter| class.contains(letter)).count();
    (least..=run).rev().find_map(|count| walk(rest, text, at + count, is_whole))
}
