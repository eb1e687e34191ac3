package server_test

import (
	"context"
	"fmt"
	"log"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/server"
)

func ExampleStart() {
	s, err := server.Start(server.Config{Settings: map[string]string{"databases": "1"}})
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()

	ctx := context.Background()
	client := redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer client.Close()

	const double = `return redis.call('INCRBY', KEYS[1], redis.call('GET', KEYS[1]))`
	client.Set(ctx, "n", 21, 0)
	fmt.Println(client.Eval(ctx, double, []string{"n"}).Int())
	// Output: 42 <nil>
}
