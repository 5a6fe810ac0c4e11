//! The `deltafix` command.

mod cli;
mod serve;

fn main() {
    cli::main()
}
