package main

import "github.com/spf13/cobra"

func linkloadCommand() *cobra.Command { return &cobra.Command{Use: "linkload"} }
