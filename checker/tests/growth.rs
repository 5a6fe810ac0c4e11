//! The cost of checking follows the size of the program. Allocations are counted, as time is too
//! noisy to test.

#![allow(unsafe_code, reason = "an allocator has no safe interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use deltafix_checker::*;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

fn check(source: &Source) -> Vec<Diagnostic> {
    compile(source, &[]).map_or_else(|errors| errors, |program| lint(&program, &[]))
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[track_caller]
fn assert_linear(program: impl Fn(usize) -> String) {
    let [small, large] = [100, 400].map(|size| {
        let (source, before) = (Source::new("test.dl", &program(size)), ALLOCATIONS.get());
        check(&source);
        ALLOCATIONS.get() - before
    });
    assert!(large < 6 * small, "{small} allocations became {large}");
}

#[test]
fn inputs_are_not_compared_with_every_relation() {
    assert_linear(|size| lines(size, |n| format!("derived{n}(X) :- given{n}(X).")));
}

#[test]
fn unknown_names_are_not_all_compared_with_every_relation() {
    assert_linear(|size| lines(size, |n| format!("known{n}(1). .output unknown{n}")));
}

#[test]
fn the_counters_of_a_long_cycle_are_each_tested_once() {
    assert_linear(|size| {
        let chain = lines(size, |n| format!("r{}(I, X) :- r{n}(I, X).", n + 1));
        format!("r0(0, 1). {chain} r0(I + 1, X) :- r{size}(I, X), I < 3.")
    });
}

#[test]
fn copies_of_copies_are_not_followed_along_every_path() {
    assert_linear(|size| {
        let body = |n: usize| vec![format!("r{n}(X)"); size / 20].join(", ");
        let copies = lines(3, |n| format!("r{}(X) :- {}.", n + 1, body(n)));
        format!("r0(1). {copies} p(X, Y) :- r3(X), r3(Y).")
    });
}

#[test]
fn a_long_chain_of_aliases_is_followed_once() {
    let aliases = lines(40_000, |n| format!(".type t{} <: t{n}", n + 1));
    let columns = (0..100).map(|n| format!("c{n}: t40000")).collect::<Vec<_>>().join(", ");
    let relations = lines(400, |n| format!(".decl r{n}({columns})"));
    let source = Source::new("test.dl", &format!(".type t0 <: float\n{aliases}{relations}"));
    let program = compile(&source, &[]).unwrap();
    assert_eq!(
        program.relations[399].columns[99].declared,
        Some(deltafix_checker::DataType::Float)
    );
}

#[test]
fn a_head_that_too_many_bodies_repeat_is_refused() {
    let head = vec!["X + X + X + X"; 256].join(", ");
    let text = format!("p({head}) :- {}.", vec!["q(X)"; 5000].join("; "));
    assert_eq!(check(&Source::new("test.dl", &text))[0].code, Code::TOO_LARGE);
}

#[test]
fn a_flood_of_one_mistake_is_cut_short_and_each_keeps_its_column() {
    for (mistake, column) in [("é(X) :- q(X, Y). ", 14), ("é(X) :- q(Y, _). ", 3)] {
        let source = Source::new("test.dl", &mistake.repeat(10_050));
        let found = check(&source);
        assert_eq!(found.len(), 10_000);
        assert_eq!(source.locate(found[9_999].span).column, 9_999 * 17 + column);
    }
}
