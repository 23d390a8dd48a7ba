buddhabrot_library(fmt::fmt Threads::Threads OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS})
if(WIN32)
    target_compile_definitions(buddhabrot_base PRIVATE WIN32_LEAN_AND_MEAN _WIN32_WINNT=0x0A00)
    target_link_libraries(buddhabrot_base PRIVATE comdlg32 gdi32 psapi winmm)
    target_link_options(buddhabrot_base PUBLIC -Wl,--wrap=mbrtowc,--undefined=__wrap_mbrtowc)
    # <windows.h> makes macros of ordinary words, so the other files must not see it.
    set_target_properties(buddhabrot_base PROPERTIES UNITY_BUILD OFF)
endif()
