package main

import "github.com/spf13/cobra"

func (j *jobFlags) readConfig(*cobra.Command) error { return usagef("--config is not built yet") }
