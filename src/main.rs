//! The `deltafix` command.

mod cli;

fn main() {
    cli::main()
}
