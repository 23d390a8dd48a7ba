buddhabrot_library(fmt::fmt Threads::Threads ${CMAKE_DL_LIBS})
