//! The page at `/`, in a real browser.

mod browser;
mod screenshot;

use serde_json::{Map, Value, json};

use crate::harness::{Daemon, TOKEN, eventually};
use browser::Browser;

const MARKUP: &str = "<img src=x onerror=document.title=1><b>&amp;</b>";

/// A browser that has given the token, and shows the first example's verdict.
fn visit(daemon: &Daemon) -> Browser {
    let browser = Browser::start();
    browser.open(&daemon.url);
    connect(&browser, TOKEN);
    browser.shows("#verdict .badge", "mra");
    browser
}

fn connect(browser: &Browser, token: &str) {
    browser.shows("#access", "Token");
    browser.fill("#token", token);
    browser.click("#access button");
}

fn run(browser: &Browser, state: &str) {
    browser.click("#run:enabled");
    browser.shows("#state", state);
}

fn choose(browser: &Browser, program: &str) {
    browser.click(&format!("#bundled [value={program}]"));
    browser.shows("#verdict > *", "");
}

fn curve_points(browser: &Browser, chart: &str) -> usize {
    let path = format!("document.querySelector('#{chart} .curve')?.getAttribute('d')");
    browser.evaluate(&path).as_str().map_or(0, |path| path.split('L').count())
}

fn assert_no_complaints_but(browser: &Browser, expected: &[&str]) {
    let mut complaints = browser.complaints();
    complaints.retain(|complaint| !expected.iter().any(|words| complaint.contains(words)));
    assert_eq!(complaints, [""; 0]);
}

#[test]
fn the_first_example_runs_as_it_stands_and_its_rows_come_in_pages() {
    let (daemon, browser) = (Daemon::start(&[]), Browser::start());
    browser.open(&daemon.url);
    for wrong in ["wrong", "größer → 255"] {
        connect(&browser, wrong);
        browser.shows("#refusal", "not this daemon's token");
    }
    connect(&browser, TOKEN);
    run(&browser, "done");
    assert!(curve_points(&browser, "change") > 5 && curve_points(&browser, "active") > 5);
    browser.shows("#about-peers", "no peers");

    let id = daemon.get("/v1/jobs").is(200)["jobs"][0]["id"].take();
    let ranks = daemon.rows(&format!("/v1/jobs/{}", id.as_str().unwrap()), "rank");
    for (button, range, row) in [("next", "11–20", 10), ("last", "49,991–50,000", 49_990)] {
        browser.click(&format!("#{button}"));
        browser.shows("#range", &format!("{range} of 50,000"));
        let cells = browser.texts("#rows td.number");
        assert_eq!(cells[0], ranks[row][0].to_string());
        let rank = cells[1].parse::<f64>().unwrap();
        assert!((rank / ranks[row][1].as_f64().unwrap() - 1.0).abs() < 1e-12);
    }

    browser.resize(360, 800);
    eventually(|| {
        (browser.evaluate("document.documentElement.scrollWidth <= innerWidth") == true)
            .then_some(())
    });
    let fetched =
        browser.evaluate("performance.getEntriesByType('resource').map((one) => one.name)");
    let is_own = |url: &Value| url.as_str().unwrap().starts_with(&daemon.url);
    assert!(fetched[0].is_string() && fetched.as_array().unwrap().iter().all(is_own), "{fetched}");
    assert_no_complaints_but(&browser, &["status of 401"]);
}

#[test]
fn a_program_shows_its_verdict_and_runs_on_what_is_given() {
    let daemon = Daemon::start(&[]);
    let browser = visit(&daemon);
    choose(&browser, "gcn");
    browser.shows("#verdict .refuted", "distributes");
    browser.shows(".counterexample", "summed first gives");
    run(&browser, "done");

    browser.fill("#program", "p(1).\nq(X) :- p(X) p(X).");
    browser.shows("#verdict .error", "line 2");
    browser.shows("#colours .marked", "q(X) :- p(X) p(X).");

    let program = ".param from = 1\nd(from, 0).\nd(Y, min[D + W]) :- d(X, D), road(X, Y, W).";
    browser.fill("#program", program);
    browser.fill("[aria-label='Rows of road']", "1, 2, 5\n2, 3, 4");
    browser.fill("#parameters [name=from]", "2");
    run(&browser, "done");
    browser.shows("#range", "of 2");
    assert_eq!(browser.texts("#rows .number"), ["2", "0", "3", "4"]);

    daemon.write("data/roads.csv", "2,7,1\n7,8,1\n");
    browser.click("[aria-label='Source of road'] [value=path]");
    browser.fill("[aria-label='File of road']", "roads.csv");
    run(&browser, "done");
    browser.shows("#range", "of 3");
    assert_no_complaints_but(&browser, &[]);
}

#[test]
fn text_stays_text_and_integers_stay_whole() {
    let daemon = Daemon::start(&[]);
    let browser = visit(&daemon);
    let assert_is_text = |selector: &str| {
        browser.shows(selector, MARKUP);
        assert_eq!(browser.evaluate("document.querySelectorAll('main img').length"), 0);
    };
    let rules = ".param note = \"\"\n.decl given(name, size)\nkept(X, N, note) :- given(X, N).";
    browser.fill("#program", &format!("// {MARKUP}\n{rules}"));
    assert_is_text("#colours");
    let rows = format!("{MARKUP},9223372036854775807\n\"\"\"7\"\", 8\",-9007199254740993");
    browser.fill("[aria-label='Rows of given']", &rows);
    browser.fill("#parameters [name=note]", "</td>");
    run(&browser, "done");
    assert_is_text("#rows td");
    let expected =
        ["\"7\", 8", "-9007199254740993", "</td>", MARKUP, "9223372036854775807", "</td>"];
    assert_eq!(browser.texts("#rows td:not(:first-child)"), expected);

    browser.click("[aria-label='Source of given'] [value=path]");
    browser.fill("[aria-label='File of given']", MARKUP);
    browser.click("#run:enabled");
    assert_is_text("#remarks .error");
    assert_no_complaints_but(&browser, &["status of 40"]);

    let attempt = "try { document.body.innerHTML = '<b></b>' } catch (error) { return error.name }";
    assert_eq!(browser.evaluate(&format!("(() => {{ {attempt} }})()")), "TypeError");
}

#[test]
fn a_job_on_workers_is_watched_as_it_runs_and_is_cancelled() {
    let daemon = Daemon::start(&["--workers", "2", "-j", "1", "--max-iterations", "1000000000"]);
    let browser = visit(&daemon);
    // A walk that never jumps is counted for ever, at a pace that no test outlasts.
    browser.fill("#parameters [name=damping]", "1");
    run(&browser, "running");
    let batches = || browser.texts("#pairs .batches");
    let first = eventually(|| (curve_points(&browser, "change") > 5).then(batches));
    assert_eq!(browser.texts("#pairs td:first-child"), ["0 → 1", "1 → 0"]);
    eventually(|| (batches() != first).then_some(()));
    let is_size = |beta: &String| beta.replace(',', "").parse::<u64>().is_ok();
    eventually(|| browser.texts("#pairs .beta").iter().all(is_size).then_some(()));

    browser.click("#cancel");
    browser.shows("#state", "cancelled");
    assert_eq!(daemon.get("/v1/jobs").is(200)["jobs"][0]["state"], "cancelled");
    assert_no_complaints_but(&browser, &[]);
}

#[test]
fn every_program_that_the_page_offers_has_an_answer_on_its_example_rows() {
    let daemon = Daemon::start(&[]);
    let programs = daemon.get("/page/programs.json").is(200);
    assert!(programs[30].is_object());
    for program in programs.as_array().unwrap() {
        let examples = program["examples"].as_object().unwrap().iter();
        let inputs: Map<_, _> =
            examples.map(|(name, text)| (name.clone(), json!({"text": text}))).collect();
        let job = daemon.run(json!({"program": program["text"], "inputs": inputs}));
        let mut rows = job["stats"]["rows"].as_object().unwrap().values();
        assert!(rows.any(|count| *count != 0), "{}", program["name"]);
    }
    daemon.get("/page/package.json").fails(404, "no file");
}
