buddhabrot_library(fmt::fmt Threads::Threads)
