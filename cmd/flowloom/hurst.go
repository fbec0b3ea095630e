package main

import "github.com/spf13/cobra"

func hurstCommand() *cobra.Command { return &cobra.Command{Use: "hurst"} }
