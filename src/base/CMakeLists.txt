buddhabrot_library(fmt::fmt Threads::Threads OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS})
