"""The toolbox and the rule of thumb for `stow`."""
