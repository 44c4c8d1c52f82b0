//! The `aldini` program.

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: aldini_memory::Allocator = aldini_memory::Allocator::new();

fn main() -> std::process::ExitCode {
    aldini::main()
}
