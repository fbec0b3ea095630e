package main

import "github.com/spf13/cobra"

func sourcesCommand() *cobra.Command { return &cobra.Command{Use: "sources"} }
