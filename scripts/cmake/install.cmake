# What `cmake --install` and the .deb hold.
set(desktop ${PROJECT_SOURCE_DIR}/assets/desktop)

install(TARGETS buddhabrot)
if(TARGET buddhabrot_mpi)
    install(TARGETS buddhabrot_mpi DESTINATION ${BUDDHABROT_MODULE_FOLDER})
endif()
install(FILES ${desktop}/buddhabrot.bash RENAME buddhabrot
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
configure_file(${desktop}/buddhabrot.1 buddhabrot.1 @ONLY)
execute_process(COMMAND gzip -9nf ${PROJECT_BINARY_DIR}/buddhabrot.1 COMMAND_ERROR_IS_FATAL ANY)
install(FILES ${PROJECT_BINARY_DIR}/buddhabrot.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

# The manual and the credits keep their places, so that the links between them hold.
install(FILES README.md CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY assets/gallery DESTINATION ${CMAKE_INSTALL_DOCDIR}/assets)
install(FILES third_party/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR}/third_party)
install(FILES assets/colormaps/README.md assets/colormaps/LICENSES DESTINATION ${CMAKE_INSTALL_DOCDIR}/assets/colormaps)

# The licences of what is compiled in ask that their notices go with it.
set(compiled_in libasmjit-dev libcli11-dev libglm-dev libhwy-dev libtomlplusplus-dev libfmt-dev libutfcpp-dev
    libfast-float-dev nlohmann-json3-dev python3-glad)
if(BUDDHABROT_VIEWER)
    list(APPEND compiled_in libimgui-dev fonts-inter fonts-material-design-icons-iconfont)
    install(FILES ${desktop}/buddhabrot.desktop DESTINATION ${CMAKE_INSTALL_DATADIR}/applications)
    install(FILES ${desktop}/buddhabrot.png DESTINATION ${CMAKE_INSTALL_DATADIR}/icons/hicolor/256x256/apps)
    install(FILES ${desktop}/buddhabrot.xml DESTINATION ${CMAKE_INSTALL_DATADIR}/mime/packages)
    # GLFW loads OpenGL at run time, where dpkg-shlibdeps cannot see it.
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "libgl1, libegl1")
endif()
foreach(package IN LISTS compiled_in)
    install(FILES /usr/share/doc/${package}/copyright RENAME ${package}.txt
            DESTINATION ${CMAKE_INSTALL_DOCDIR}/third_party OPTIONAL)
endforeach()

install(FILES ${desktop}/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The buddhabrot project" CACHE STRING "The package's maintainer")
# Debian asks for a changelog. The changes themselves are in the repository's history.
execute_process(COMMAND date -R -r ${PROJECT_SOURCE_DIR}/CMakeLists.txt OUTPUT_VARIABLE date)
file(WRITE ${PROJECT_BINARY_DIR}/changelog "buddhabrot (${PROJECT_VERSION}) unstable; urgency=medium\n\n"
     "  * Built from the sources of version ${PROJECT_VERSION}.\n\n -- ${CPACK_PACKAGE_CONTACT}  ${date}")
execute_process(COMMAND gzip -9nf ${PROJECT_BINARY_DIR}/changelog COMMAND_ERROR_IS_FATAL ANY)
install(FILES ${PROJECT_BINARY_DIR}/changelog.gz DESTINATION ${CMAKE_INSTALL_DOCDIR})
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "real-time Buddhabrot explorer and renderer")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Shows the Buddhabrot, the Nebulabrot and their relatives in a window that
sharpens as you watch, and renders posters and videos from the command line.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "ffmpeg, zenity")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "openmpi-bin, bash-completion")
include(CPack)
