fn main() -> std::process::ExitCode {
    mdl::main()
}
