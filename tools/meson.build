install_data('encsim-read-node', install_dir: get_option('bindir'), install_mode: 'rwxr-xr-x')
install_man('encsim-read-node.1')
