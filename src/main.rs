//! The `sparsense` command.

/// One thread frees what another has made, many times in each frame, and glibc's allocator is slow at that.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    sparsense::main()
}
