"""railsim"""
