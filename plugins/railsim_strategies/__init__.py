"""The strategies that ship with railsim. Each loads through the `railsim` entry point, like any plugin."""
